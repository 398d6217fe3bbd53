"""The study file: its schema, loading, expressions and catalogs."""
