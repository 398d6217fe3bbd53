"""Section libraries and member checks."""
