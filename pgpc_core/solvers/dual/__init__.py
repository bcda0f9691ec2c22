"""One search over prices, for every fixed channel under any limits.

Each constraint tr(A R) <= b has a dual y, and the price matrix is D = sum(y A). At given prices a
problem's best response has a closed form in M = H D^-1 H^H, or nearly. Its value plus the cost
sum(y b) bounds the optimum, and is convex in y. The search minimises that; each kind of problem, in
`responses`, supplies only its response.

Here every constraint is divided by its budget, so that a dual is also a cost, and every antenna's
amplitude by the most that it may have.
"""
