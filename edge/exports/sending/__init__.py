"""Speaking to a FHIR server: HTTP within limits, signing in, and a module for each `upload.mode`."""
