"""Many users at once. It is entered at `objectives.serve`."""
