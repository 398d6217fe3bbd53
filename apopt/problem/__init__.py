"""The words that every other package shares: designs, outputs, judgements and errors."""
