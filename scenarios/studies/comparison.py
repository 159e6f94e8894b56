"""The former home of this name, until everything imports it from its own."""

from scenarios.comparing.comparison import compare

__all__ = ["compare"]
