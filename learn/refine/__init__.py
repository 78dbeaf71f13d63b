"""Learning a grammar's structure."""
