"""Physics that the results of any Nastran must satisfy, and ways to fail that they do not show."""
