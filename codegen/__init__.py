"""A grammar to a plan, and a plan to Cython source."""
