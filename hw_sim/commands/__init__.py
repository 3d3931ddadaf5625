"""The simulator's commands. Each module has a `register(app)`."""
