"""`python -m apopt`."""

from apopt.cli import main

if __name__ == "__main__":
    main()
