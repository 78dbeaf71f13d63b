"""Drawing sequences from a grammar."""
