"""Simulated serial boards: a microcontroller's behaviour between the simulated chip and a byte stream."""
