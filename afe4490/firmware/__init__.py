"""Programs for microcontrollers. They are copied to a board, not imported."""
