"""What a CalculiX deck says."""
