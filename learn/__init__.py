"""Data to grammar: train, family, refine and evaluate."""
