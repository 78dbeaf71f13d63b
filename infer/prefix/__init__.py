"""Prefix probabilities: that a sequence starts with some words, whatever follows them."""
