"""What the name of a column of numbers says about it."""

import re
import unicodedata

_ADDITIVE_WORDS = re.compile(
    r"len|dist|time|cost|weight|duration|impedance|toll|delay|minute|second|hour|met(er|re)|mile"
)
_ADDITIVE_UNITS = frozenset(["m", "km", "mi", "ft", "s", "sec", "min", "mins", "tt", "fft", "fftt"])
_CAPACITY_WORDS = re.compile(r"capacity|^cap$|bandwidth|throughput")
_LABEL_WORDS = frozenset(
    "id ids fid gid oid objectid osmid key index row code no number type class category year date timestamp zone "
    "x y z x1 x2 y1 y2 lon lat node feature dir direction oneway reversed layer level modes".split()
)
_OTHER_QUANTITIES = frozenset("lanes speed maxspeed width flow lower supply demand".split())


def words_of(name: object) -> list[str]:
    """The lower-case words of a name, however they are set apart: `linkID` and `Link id` give the same."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", unicodedata.normalize("NFKC", str(name)))
    return re.findall(r"[^\W_]+", spaced.casefold())


def is_capacity(name: str) -> bool:
    return any(_CAPACITY_WORDS.search(word) for word in words_of(name))


def is_additive(name: str) -> bool:
    """Whether the name is that of a length, a time or a cost: something that adds up along a path."""
    words = words_of(name)
    is_rate_or_limit = "per" in words or any("speed" in word or word.startswith("max") for word in words)
    if not words or is_capacity(name) or is_rate_or_limit:
        return False
    is_only_a_unit = len(words) == 1 and words[0] in _ADDITIVE_UNITS
    return words[-1] not in _LABEL_WORDS and (is_only_a_unit or any(_ADDITIVE_WORDS.search(word) for word in words))


def could_be_length(name: str) -> bool:
    """False if the name is plainly that of a label, a capacity or another quantity that no one sums along a path."""
    words = words_of(name)
    if is_additive(name):
        return True
    is_label = not words or words[-1] in _LABEL_WORDS or words[0] in ("index", "unnamed")
    return not (is_label or is_capacity(name) or _OTHER_QUANTITIES.intersection(words))
