"""The base station: intake, store, mapping and answers. Its public API is the command line."""
