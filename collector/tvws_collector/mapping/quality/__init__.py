"""Which readings and devices are believed."""
