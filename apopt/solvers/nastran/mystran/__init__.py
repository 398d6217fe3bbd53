"""What is particular to MYSTRAN."""
