"""Keeps the maps of a running collector current, in processes of their own."""
