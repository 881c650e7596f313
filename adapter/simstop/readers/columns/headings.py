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
OF_A_CLOCK = re.compile(r"(?:.* )?(?:date|(?:arriv|depart|start|end|exit)[a-z]*(?: time| at)?)")
DURATION = re.compile(
    r"(?!.*\b(?:start|begin|end)(?: time)?$)"
    r".*(?:delay|latency|respon|service|wait|sojourn|queu|rtt|duration|life|inter(?!val))"
)
_NUMBERED = r"(?: ?(?:id|no|nr|num|number|index|idx|name|label|type))?"
SCENARIO = re.compile(r"(?:scenario|config|configuration|setting|treatment|variant)" + _NUMBERED)
EXPERIMENT = re.compile(r"experiment" + _NUMBERED)
_CUSTOMER = r"(?:customer|patient|job|packet|entity|request|order|event)"
CUSTOMER = re.compile(_CUSTOMER + _NUMBERED + "|id|name")
NODE = re.compile(
    r"(?:.* )?(?:node|flow|host|ue|imsi|rnti|lcid|cell|station|sta|user|client|sender|receiver|src|"
    r"dst|source|destination|port|link|class|type|group|category|priority|policy)" + _NUMBERED
)
POPULATION = re.compile(rf"{NODE.pattern}|(?!{_CUSTOMER} id$)(?:.* )?id{_NUMBERED}")
MOMENT = re.compile(r"(?:start|begin|end|stop)(?: time)?" + _UNIT)
HEAD_COUNT = re.compile(r"(?:n|no|nr|num|number|#) ")
LEVEL = re.compile(
    rf"^{HEAD_COUNT.pattern}|queue|\bq ?(?:len|size)|\bq\b|cwnd|window|ssthresh|busy|\bservers?\b|"
    r"occup|backlog|buffer|level|stock|inventory|\bwip\b|\bin (?:system|service|use|flight)|"
    r"\bsystem$|waiting$|active|population"
)
OF_AN_EVENT = re.compile(
    r"delay|latenc|jitter|\bs?rtt\b|sojourn|duration|elapsed|respon|\bwaits?\b|\bfct\b|"
    r"(?<!over )(?:\b|life|run|sim)times?\b|inter ?arrival|^service$|"
    r"(?:packet|pkt|pk|frame|payload|msg|message|job|file) ?(?:size|len|bytes|bits)|"
    r"\b(?:on|at) (?:arrival|departure|entry|exit)"
)
"""Such a value belongs to a packet or a customer, and holds for no time."""
OUTCOME = re.compile(
    rf"^{HEAD_COUNT.pattern}|delay|latenc|jitter|sojourn|duration|throughput|utili[sz]|occupanc|"
    r"backlog|cwnd|ssthresh|\b(?:(?:on|at) (?:arrival|departure)|in (?:system|service|queue|use)|"
    r"(?:queue|q) ?(?:length|len|size)|time|elapsed|s?rtt|wait(?:s|ed|ing)?|busy|wip|count|total|"
    r"arrivals|retr(?:y|ies|ansmissions)|attempts|hops|los(?:t|s|ses)|drop(?:s|ped)?|miss(?:es|ed)?|"
    r"late|fail(?:ed|ures?)|errors?|success|collisions?|timeouts?|ok|"
    r"min|max|mean|avg|std ?dev|"
    r"(?:block|bau?lk|reneg|abandon|reject|deliver|receiv|serv|finish|complet)ed)\b"
)
"""No group has such a name. `server`, `queue`, `size` and `level` may well say which one."""


def words_of(name: str) -> str:
    """`simTime_s` and `Sim time (s)` give `sim time s`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+|#", spaced.lower()))
