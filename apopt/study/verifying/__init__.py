"""The verifying model of a study: the same question, put to a better simulator."""
