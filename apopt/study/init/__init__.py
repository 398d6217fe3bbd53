"""`apopt init`: a new study, from a case study or from a deck."""
