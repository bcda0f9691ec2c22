"""What a column's header, or a variable's name, says of the numbers under it."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Literal

_WORD = re.compile(r"[kKmMgGT]?Hz|[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+|[°#]")
_RESPELLINGS = [
    (re.compile(r"dB([mWi](?![a-z]))?"), lambda found: f" {found[0].lower()} "),
    (re.compile(r"(?i)\b(in|sub)[- _](?=phase|carrier)"), r"\1"),
    (re.compile(r"(?i)\b[01][- ]?(based|indexed)|\bnot( in)? +db\b"), ""),
    (re.compile(r"\|(.*)\|"), r"abs \1"),
]


def _set(listed: str) -> frozenset[str]:
    return frozenset(listed.split())


def _by_word(**meanings: str) -> dict[str, str]:
    return {word: meaning for meaning, listed in meanings.items() for word in listed.split()}


# `frequency` and `time` are coordinates. `antenna` leaves the axis open, and `other` is one that
# only the caller can name.
_AXES = _by_word(
    rx="rx receiver receive recv",
    tx="tx transmitter transmit nt",
    frequency="frequency frequencies freq frq fc hz khz mhz ghz frequenz",
    subcarrier="subcarrier sc subc tone carrier bin prb rb subband",
    time="time timestamp date datetime",
    snapshot="snapshot snap packet pkt frame slot symbol",
    draw="draw sample realization realisation trial",
    user="user ue",
    other="run iter iteration seed position mc bs ap gnb input output",
    antenna="antenna ant element port chain antenne",
)
_COUNTING = _set("index idx ind indices id no nr num number row col column # unnamed dim level")
_NUMBERED_COUNTING = _set("index idx dim level unnamed")
# Beside an axis, these leave it an index.
_FILLERS = _set("i k n channel data center centre offset")
_LETTER_AXES = _by_word(frequency="f", time="t", index="i j k m n")
_GAINS = _set("h gain g csi cfr cir response coefficient coeff coef")
_LOSSES = _set("loss losses pl il att attn atten attenuation mcl fspl")
_VALUES = _GAINS | _LOSSES | _set("channel chan value val db dbi linear power snr matrix data")
_LABELS = _set("panel group sector name label site amplifier note comment unit")
_SUMMARIES = _set("total sum mean average avg median max min std")
_PARTS = _by_word(
    real="real re inphase",
    imag="imag im img imaginary quadrature quad",
    magnitude="magnitude mag abs amp ampl amplitude modulus",
    angle="angle ang phase arg",
)
_DECIBELS = _set("db dbi dbm dbw decibel")
_DEGREES = _set("deg degree °")
_RADIANS = _set("rad radian")
_UNITS = _DECIBELS | _DEGREES | _RADIANS | _set("linear lin hz khz mhz ghz s ms")
# These count only beside a partner.
_WEAK_PARTS = (
    {"r": "real", "i": "imag"},
    {"i": "real", "q": "imag"},
    _by_word(magnitude="gain power loss db", angle="phi theta ph deg degree rad radian"),
)
_PARTNERS = {"real": "imag", "magnitude": "angle"}
_KNOWN = frozenset([*_AXES, *_PARTS]) | _COUNTING | _VALUES | _UNITS | _LABELS | {"path"}
_TELLING_END = re.compile(r"(.+?)(db[mwi]?|loss|losses|freq|frequency|index|idx|[rt]x)")
_TELLING_START = re.compile(r"([rt]x|freq(?:uency)?+|path)(.{2,})")


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """From any of snake_case, camelCase, "Gain (dB)" and "pathlossdb"."""
    name = name[:200]
    for pattern, spelling in _RESPELLINGS:
        name = pattern.sub(spelling, name)  # type: ignore[call-overload]
    return tuple(part for word in _WORD.findall(name) for part in _parted(word.lower()))


def _parted(word: str) -> list[str]:
    for known in (word, word.removesuffix("s")):
        if known in _KNOWN:
            return [known]
    if joined := _TELLING_END.fullmatch(word) or _TELLING_START.fullmatch(word):
        return [*_parted(joined[1]), *_parted(joined[2])]
    halves = ([word[:k], word[k:]] for k in range(2, len(word) - 1))
    return next((each for each in halves if _KNOWN.issuperset(each)), [word])


def axis_of(name: str) -> str | None:
    """What a column of indices or coordinates runs over; None for any other column."""
    said = words(name)
    if said in (("n", "r"), ("n", "t")):
        return f"{said[1]}x"
    if said in ((), ("nr",)):
        return "index"
    axes = [_AXES[word] for word in said if word in _AXES]
    if axes in (["rx", "tx"], ["tx", "rx"]) and len(said) == 2:
        return axes[0]  # A corner, whose rows come first.
    axis = next((each for each in _AXES.values() if each in axes), None)
    rest = {word for word in said if word not in _AXES} - _COUNTING
    is_numbered = any(word.isdigit() for word in rest)
    if said[-1] in _COUNTING and not said[0].isdigit():
        return axis or "index"
    if said[0] in _NUMBERED_COUNTING and all(map(str.isdigit, rest)):
        return axis or "index"
    if not (rest - _FILLERS).isdisjoint({*_VALUES, *_PARTS}):
        return None
    # "3.5 GHz" and "tx 1" hold values.
    if axis in ("frequency", "time"):
        return None if is_numbered and not (len(said) == 2 and said[1] in "01") else axis
    return axis if rest <= _FILLERS else None


def axis_of_letter(name: str) -> str | None:
    """A lone letter is an index only where the other headers say what the values are."""
    return _LETTER_AXES.get(name.strip().lower())


def numbered_axes(name: str) -> dict[str, int]:
    """From a header such as "tx2" or "rx0_tx1"."""
    pairs = pairwise(words(name))
    return {_AXES[word]: int(after) for word, after in pairs if word in _AXES and after.isdecimal()}


def is_value(name: str) -> bool:
    return any(word in _VALUES or word in _PARTS for word in words(name))


def is_label(name: str) -> bool:
    said = set(words(name))
    return bool(said) and _LABELS.issuperset(said - _COUNTING or said)


def is_summary(name: str) -> bool:
    return name.strip(" :").lower() in _SUMMARIES


def is_unit(name: str) -> bool:
    return _UNITS.issuperset(words(name))


def says_anything(name: str) -> bool:
    return bool(words(name) and (axis_of(name) or is_value(name)))


def decibel_unit(name: str) -> str | None:
    """Not in "SNR 10 dB", where it belongs to the number."""
    said = words(re.sub(r"(?i)(?<![a-z\d])\d+ ?db", "", name))
    return next((word for word in said if word in _DECIBELS), None)


def says_linear(name: str) -> bool:
    return not {"linear", "lin"}.isdisjoint(words(name))


def says_loss(name: str) -> bool:
    """Not of a gain "with path loss"."""
    said = set(words(name))
    return bool(said & _LOSSES) and not said & (_GAINS | {"no", "with", "without", "including"})


def says_unit(name: str) -> bool:
    return bool(decibel_unit(name)) or says_loss(name) or says_linear(name)


def angle_unit(name: str) -> Literal["deg", "rad"] | None:
    said = set(words(name))
    return "deg" if said & _DEGREES else "rad" if said & _RADIANS else None


def part_of(name: str) -> str | None:
    """Only where a whole word says so."""
    return next((_PARTS[word] for word in words(name) if word in _PARTS), None)


def pairs(names: Sequence[str]) -> list[tuple[int, int, str]]:
    """Places that hold two parts of one complex number, and what the first of them is."""
    found: list[tuple[int, int, str]] = []
    free = dict(enumerate(names))
    for weak in ({}, *_WEAK_PARTS):
        waiting: dict[tuple[str, str], list[int]] = {}
        for place, name in free.items():
            for reading in dict.fromkeys(_readings(name, _PARTS | weak)):
                waiting.setdefault(reading, []).append(place)
        for (stem, part), places in waiting.items():
            partners = waiting.get((stem, _PARTNERS.get(part, "")), [])
            for first, second in zip(places, partners, strict=False):
                if first != second and first in free and second in free:
                    found.append((first, second, part))
                    del free[first], free[second]
    angles = [place for place, name in free.items() if part_of(name) == "angle"]
    sizes = [k for k, name in free.items() if part_of(name) == "magnitude" or decibel_unit(name)]
    if len(angles) == len(sizes) == 1 and angles != sizes:
        found.append((sizes[0], angles[0], "magnitude"))
    return sorted(found)


def _readings(name: str, parts: dict[str, str]) -> list[tuple[str, str]]:
    """(stem, part): the part is a word, or an end of one, as in "Hre"."""
    said = words(name)
    readings = [("".join(w for w in said if w not in _UNITS), "real")]
    for k, word in enumerate(said):
        before, after = (
            "".join(w for w in half if w not in _UNITS) for half in (said[:k], said[k + 1 :])
        )
        for spelling, part in parts.items():
            if word == spelling:
                readings.append((before + after, part))
            elif len(spelling) > 1 or len(word) == 2:
                if word.endswith(spelling):
                    readings.append((before + word.removesuffix(spelling) + after, part))
                if word.startswith(spelling) and len(spelling) > 1:
                    readings.append((before + word.removeprefix(spelling) + after, part))
    # The first reading lets a bare "H" be the partner of "H_imag".
    return readings[1:] or ([] if axis_of(name) else readings)
