"""Connected cruise control behind a barrier filter and a stop guard."""

__version__ = "0.1.0"
