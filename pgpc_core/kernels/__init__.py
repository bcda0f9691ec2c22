"""Compiled loops. They trust their arguments, whose shapes are in `shapes`, and release the GIL."""
