"""apopt: the lightest design that passes, for limits known only by running a simulator."""

__version__ = "0.1.0"
