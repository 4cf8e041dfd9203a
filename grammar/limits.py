"""How large a pattern may be. Past these, `LimitError` is raised. Public as `nestex.limits`, to be assigned to."""

MAX_PATTERN_LENGTH = 1_000_000
MAX_NESTING = 2_000  # groups and classes inside one another
MAX_REPEAT = 1_000_000_000  # for flavors that set no lower limit of their own
MAX_FOLDED_RUN = 64  # caseless letters in a row whose ligatures overlap, as in "ssss"
MAX_PARTS = 1_000_000  # a called group is copied for each called group around it, so this can outgrow the pattern
