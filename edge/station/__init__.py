"""A station's folder, opened, and the operations that commands and routes call on it."""
