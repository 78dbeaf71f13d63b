"""Parsers and their results."""
