"""A structure for the columns of an alignment."""
