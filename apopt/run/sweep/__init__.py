"""One study, solved for several values of a parameter."""
