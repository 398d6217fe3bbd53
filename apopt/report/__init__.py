"""Results for people: on the terminal, as a page and as exports."""
