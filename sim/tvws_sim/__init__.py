"""Simulated worlds, fleets, studies and benchmarks. Its public API is the command line."""
