"""An answer as CSV, NumPy arrays or a picture."""
