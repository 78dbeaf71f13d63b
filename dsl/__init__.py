"""Text to `Grammar` and back."""
