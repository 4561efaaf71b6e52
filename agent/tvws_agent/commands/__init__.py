"""A module for each subcommand of `tvws-agent`."""
