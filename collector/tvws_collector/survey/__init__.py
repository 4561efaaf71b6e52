"""Reads the survey files that people already have. See load.py."""
