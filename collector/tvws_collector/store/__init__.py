"""What the collector keeps on disk: readings in tvws.db, and what follows from them in maps.db."""
