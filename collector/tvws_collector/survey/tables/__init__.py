"""Files with one reading, or one place, to a row."""
