"""A profile's limits beyond the co-channel link budget."""

from tvws_shared.settings import Table


class Rules(Table, frozen=True):
    """Device classes and adjacent-channel limits."""
