"""Chip layouts: their formats, finding one, and checking it against the arrays."""
