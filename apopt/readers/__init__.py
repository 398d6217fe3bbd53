"""One module an output format: a file in, labelled arrays out."""
