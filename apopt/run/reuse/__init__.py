"""What a command makes of earlier work: it confirms, retries, or only starts from it."""
