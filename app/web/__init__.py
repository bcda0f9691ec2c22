"""The HTTP application, and what all its routes have in common."""
