"""The tables of a settings file that the collector reads, a file for each."""
