"""Where measuring next would free the most."""
