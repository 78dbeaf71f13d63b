"""A `Grammar` back to text."""
