"""An evaluation as one HTML page that needs nothing else, with its figures as JSON beside it."""
