"""The loop, and where its simulations run."""
