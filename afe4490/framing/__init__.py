"""The serial protocols as bytes in and samples out, with no I/O. docs/protocols.md gives each byte by byte."""
