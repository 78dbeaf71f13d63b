"""Searching long sequences. The stubs of modules built by 0.1.0 import these two names."""

from scfgc.infer.scan.search import Hit
from scfgc.infer.scan.settings import BackgroundChoice

__all__ = ["BackgroundChoice", "Hit"]
