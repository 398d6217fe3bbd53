"""run.sqlite and the run folder."""
