"""OpenSees."""
