"""How many transmitters share one interference budget."""
