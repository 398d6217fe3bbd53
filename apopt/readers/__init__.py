"""Result formats that belong to no solver: a file in, labelled arrays out."""
