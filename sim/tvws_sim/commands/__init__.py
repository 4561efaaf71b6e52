"""A module for each subcommand of `tvws-sim`."""
