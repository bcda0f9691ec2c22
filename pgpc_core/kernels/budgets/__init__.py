"""The tree of nested budgets: checks, water-filling and prices."""
