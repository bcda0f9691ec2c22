"""The processes behind `pgpc serve` and `pgpc worker`."""
