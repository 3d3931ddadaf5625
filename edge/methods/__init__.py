"""The two glucose methods and their screens: pure decisions."""
