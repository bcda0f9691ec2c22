"""Durable jobs. DBOS runs them, and stays inside this package."""
