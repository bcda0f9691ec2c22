"""Compiled loops. They trust their arguments and release the GIL.

Budgets reach them as a tree of 1 + s + m nodes: node 0 is the total, nodes 1 to s are the groups
and the last m are the antennas. `limits`, `usage` and `duals` each hold one value per node, and a
missing budget has an infinite limit. `parent[i]` is the node above antenna i: its group, or 0.
"""
