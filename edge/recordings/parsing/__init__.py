"""The general parser for rows of samples in text, whose layout no one has stated."""
