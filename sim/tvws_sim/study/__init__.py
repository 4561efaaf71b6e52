"""The experiments of Ding et al., run through the mapping steps of the collector. See run.py."""
