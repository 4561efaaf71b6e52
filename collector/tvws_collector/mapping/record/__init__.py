"""The protection record: what was heard stays protected until it is disproved."""
