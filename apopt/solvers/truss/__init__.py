"""A small linear truss solver, run as a command of its own so that a fresh machine needs no other."""
