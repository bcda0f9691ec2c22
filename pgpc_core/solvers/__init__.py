"""One algorithm to a module. Each takes arrays and a tree of budgets, and returns a Solution."""
