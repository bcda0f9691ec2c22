"""Channels to one receiver that both ends know."""
