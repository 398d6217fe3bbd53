"""The slopes of a study's outputs by its variables, and the chain rule through its expressions."""
