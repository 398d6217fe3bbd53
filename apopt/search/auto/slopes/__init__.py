"""Sequential convex programming on the slopes that come with outcomes."""
