"""Readings become rooftop levels, then visits, then squares."""
