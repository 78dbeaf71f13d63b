"""Sequence and structure files."""
