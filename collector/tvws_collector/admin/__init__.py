"""Who may use the station: the register of accounts, and the broker files made from it."""
