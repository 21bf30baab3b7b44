"""What a component is, how its name is found, and what its author builds it with."""
