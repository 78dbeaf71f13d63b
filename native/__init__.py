"""The native code that no grammar changes, and its contract with generated code."""
