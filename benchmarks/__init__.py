"""The studies behind docs/validation.md and docs/speed.md. See `python -m benchmarks --help`."""
