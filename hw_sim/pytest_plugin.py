"""Fixtures for test rigs."""
