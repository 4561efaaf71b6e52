"""Writes maps in forms that open elsewhere. See folder.py."""
