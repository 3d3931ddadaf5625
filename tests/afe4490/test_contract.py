"""The package's own contract suite, on every simulated link."""

from hw_sim.contract import TestContract, pytest_generate_tests, source  # noqa: F401
