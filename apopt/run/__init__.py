"""The loop, the parallel back ends and the store."""
