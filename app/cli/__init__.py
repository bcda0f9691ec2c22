"""The `pgpc` command."""
