"""Newton's method on Gram matrices, with a small matrix in each lane of a vector."""
