"""What follows from a grammar: its lengths, its termination and its mistakes."""
