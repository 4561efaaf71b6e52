"""Which places are covered or free, and how far off the nearest receiver is."""
