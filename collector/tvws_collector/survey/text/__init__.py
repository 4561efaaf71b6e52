"""Text files as blocks, columns, numbers and times."""
