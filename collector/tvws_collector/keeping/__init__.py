"""Copies of what a station keeps: backups to restore, and exports to read."""
