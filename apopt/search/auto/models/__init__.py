"""Surrogates fitted to values alone, and the trust-region subproblem on them."""
