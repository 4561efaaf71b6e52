"""A module for each subcommand of `tvws-collector`."""
