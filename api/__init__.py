"""A compiler for stochastic grammars."""
