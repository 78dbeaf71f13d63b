"""Other forms of a grammar, and other programs' formats."""
