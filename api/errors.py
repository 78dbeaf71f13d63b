"""Every error that a user can cause."""


class ScfgError(Exception):
    """The base of all errors that scfgc raises for bad input or a bad environment."""


class GrammarError(ScfgError):
    """A grammar has a mistake, or cannot do what was asked of it."""


class SequenceError(ScfgError):
    """A sequence, or the structure given with it, does not suit the grammar."""


class FormatError(ScfgError):
    """A file cannot be read or written."""


class BuildError(ScfgError):
    """Generated code cannot be compiled or loaded."""


class NoParse(ScfgError):
    """The grammar does not derive the sequence."""


class TooLarge(ScfgError):
    """The work would need more memory than is allowed."""


class ArgumentError(ScfgError, ValueError):
    """A function was given an option that it cannot take."""
