"""Member checks to EN 1993-1-1:2005, with EN 1993-1-5 for slender plates."""
