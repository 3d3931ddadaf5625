"""The ways to reach the chip: SPI, and four serial protocols."""
