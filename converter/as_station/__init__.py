"""`evaluate --as-station`: living through a study on a fresh station, with the code that a kiosk runs."""
