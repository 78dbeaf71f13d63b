"""A grammar for one RNA family, from its alignment."""
