"""A trust-region method on the surrogates."""
