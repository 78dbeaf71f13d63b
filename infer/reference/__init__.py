"""The reference parser: slow, plain Python, and independent of the compiler."""

from scfgc.infer.reference.parser import Reference

__all__ = ["Reference"]
