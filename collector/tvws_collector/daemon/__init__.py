"""Starts the parts of a collector, joins them together, and stops them."""
