"""The HTTP server: the JSON routes, PAWS and the live map."""
