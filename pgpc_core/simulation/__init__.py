"""Monte Carlo: drawing rates, cutting a run into chunks, and summarising it."""
