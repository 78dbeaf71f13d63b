"""Source to loaded module."""
