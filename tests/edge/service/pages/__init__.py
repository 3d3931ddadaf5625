"""A package, so that its fixtures end with it: Playwright keeps an event loop running, which would trip other tests."""
