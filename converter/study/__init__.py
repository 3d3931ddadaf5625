"""Reading and checking a study: a folder of recordings with one table."""
