"""Templates, work folders and processes: a design goes in, and outputs or a reason come out."""
