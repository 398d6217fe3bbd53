"""What is particular to MSC and Simcenter Nastran."""
