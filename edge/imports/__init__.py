"""Importing a site's people and earlier readings from its spreadsheet."""
