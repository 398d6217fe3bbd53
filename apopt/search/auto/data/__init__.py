"""What the search has seen, as points of a unit box, and where more should be sampled."""
