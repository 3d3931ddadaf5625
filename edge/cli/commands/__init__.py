"""The station's commands. Each module has a `register(app)`."""
