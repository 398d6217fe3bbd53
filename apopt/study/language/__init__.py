"""The expressions and comparisons that a study may write."""
