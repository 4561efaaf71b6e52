"""What one transmitter may emit."""
