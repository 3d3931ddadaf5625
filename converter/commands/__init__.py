"""The converter's commands. Each module has a `register(app)`."""
