"""Other collectors: who is up, whose a place is, and who has stored a batch."""
