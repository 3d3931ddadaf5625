"""The bench engineer's tools. docs/bench.md is their guide.

| module | holds |
|---|---|
| `figures` | level, noise, flicker, perfusion and the spectrum of a stretch of samples |
| `scope` | what the scope's page shows and sets |
| `limits`, `qualifying` | what a unit must meet, and the test that measures it |
| `unit_records`, `batch` | the files that a test leaves, and their summary |
"""
