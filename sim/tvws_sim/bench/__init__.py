"""Benchmarks. Each prints our figure, a peer's from the same run, and the ratio."""
