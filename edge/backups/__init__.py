"""Backing up, restoring, the drives for both, and erasing a person everywhere."""
