"""Reports and requests that come from the broker."""
