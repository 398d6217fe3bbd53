"""What a Nastran deck says."""
