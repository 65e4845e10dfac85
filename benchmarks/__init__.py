"""Measures speed and error; see docs/benchmarks.md."""
