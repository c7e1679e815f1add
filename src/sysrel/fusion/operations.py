"""The operations of a graph, and the instructions of a tape."""

from enum import IntEnum, auto

LANES = 32
"""How many draws go through each instruction together."""


class Op(IntEnum):
    """Those before `LOAD` work on whole vectors. A condition is 1 or 0."""

    COPY = 0
    """No derivative passes through it."""
    NEGATE = auto()
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    SCALE = auto()
    """a * b, but 0 wherever a is 0, so that an unused branch may be infinite."""
    DIVIDE = auto()
    LESS = auto()
    AT_MOST = auto()
    EQUAL = auto()
    SELECT = auto()
    SQRT = auto()
    EXP = auto()
    EXPM1 = auto()
    LOG = auto()
    LOG1P = auto()
    ERFCX = auto()
    """exp(x²) erfc(x), for x ≥ 0."""

    # On tapes only: c ± a * b, and 0.
    MULTIPLY_ADD = auto()
    MULTIPLY_SUBTRACT = auto()
    SCALE_ADD = auto()
    SCALE_SUBTRACT = auto()
    CLEAR = auto()

    LOAD = auto()
    """A constant, or the entry of a column for this turn of its loop."""
    INPUT = auto()
    GATHER = auto()
    """The input whose number is in a column."""
    SCATTER = auto()
    """Adds to the output whose number is in a column."""
    SUM = auto()
    """The total of its operands, each over all the turns of its own loop."""
    LOOP = auto()
    REPEAT = auto()
    CALL = auto()
    CALL_WITH_PARTIALS = auto()
    RESULT = auto()
    """One output of a call."""

    SEARCH = auto()
    """The place of the last entry not above a, among the entries b to c of the tables."""
    LOOKUP = auto()
    LOG_GAMMA = auto()
    DIGAMMA = auto()
    GAMMA_RATIO = auto()
    """The gamma(a) law's tail below b, or if c above it, over bᵃ exp(-b) / Γ(a + 1)."""
    GAMMA_RATIO_BY_SHAPE = auto()
