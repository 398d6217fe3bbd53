"""PyNiteFEA."""
