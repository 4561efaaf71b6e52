"""From readings to MPEP: pure functions of arrays, a file for each step. See pipeline.py."""
