"""Getting records out of a station."""
