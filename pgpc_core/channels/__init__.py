"""Channel models, one to a module."""
