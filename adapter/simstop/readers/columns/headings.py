"""The names that people give to columns. Each pattern is for a column's `words`."""

import re

_UNIT = r"(?: (?:in )?(?:[pnuµm]?s|secs?|seconds?|min|minutes?|h|hours?))?"
TIME = re.compile(
    r"(?:t|(?:sim |simulation |event |current |vec|sim)?time|time ?stamp|date ?(?:time)?|now|clock)"
    + _UNIT
)
INDEX = re.compile(r"(?:.* )?(?:id|uid|index|idx)|seq|seq (?:no|num)|row|#|no|nr|unnamed 0")
RUN = re.compile(
    r"(?:rng ?)?(?:run|rep|replica|replicate|replication|repetition|trial|seed)"
    r"(?: ?(?:id|no|nr|number|index))?"
)
NUMBERED_RUN = re.compile(r"(?:run|rep|replica|replicate|replication|repetition|trial|seed) ?\d+")
METRIC_NAME = re.compile(r"(?:metric|variable|statistic|stat|signal|series|measure)(?: name)?")
ANY_NAME = re.compile(r"name|key")
VALUE = re.compile(r"|val|value|values")
DURATION = re.compile(
    r"(?!.*\b(?:start|begin|end)(?: time)?$)"
    r".*(?:delay|latency|respon|service|wait|sojourn|queu|rtt|duration|life|inter(?!val))"
)
