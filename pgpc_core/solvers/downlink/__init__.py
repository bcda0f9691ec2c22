"""Many users at once. `serving` decides who is served, and each other module is one kind of
problem."""
