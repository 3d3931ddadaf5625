"""The steps from each format of the database to the next. A released step never changes."""
