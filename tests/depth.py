"""How much the suite tries. `make thorough` sets SCFGC_TEST_THOROUGH=1, and tries everything."""

import os

THOROUGH = os.environ.get("SCFGC_TEST_THOROUGH") == "1"


def some(quick, more):
    """The cases that always run, and those that a thorough run adds."""
    return [*quick, *more] if THOROUGH else [*quick]


def share(count):
    """How many of `count` random cases to try."""
    return count if THOROUGH else max(2, count // 4)
