"""What only an installed station runs: the command's wrapper, the kiosk's browser, and the support file."""
