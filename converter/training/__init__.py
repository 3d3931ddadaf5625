"""From a study to verified bundles."""
