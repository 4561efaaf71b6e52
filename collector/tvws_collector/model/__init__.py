"""Plain data that every other folder shares: readings, cells, areas, maps and leases."""
