"""Statements to the parts of a `Grammar`."""
