"""The largest grammar that is accepted. docs/language.md states the same figures."""

MAX_TEXT = 20_000_000  # characters in a file
MAX_STATEMENT = 1_500_000  # tokens in one statement
MAX_NESTING = 500  # brackets of any kind, `<` included
MAX_RULES = 200_000  # and statements
MAX_REPEAT = 10_000  # the count of a repeat, or the longest length of a run
MAX_RULE_SYMBOLS = 20_000  # in one alternative, with its repeats written out
MAX_SYMBOLS = 2_000_000  # in all; a run counts once for each of its lengths
MAX_DIMENSION = 8
MAX_LENGTH = 1_000_000_000  # in `when`, `limit` and `prior`
MAX_INTERVALS = 5_000
MAX_INTERVAL_START = 100_000
MAX_NUMBERS = 5_000_000  # the entries of all tables; and rules times intervals
MAX_ANALYSIS_STEPS = 3_000_000  # to find the lengths that a length-dependent grammar can yield
