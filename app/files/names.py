"""What a column's header, or a variable's name, says of the numbers under it."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

_WORD = re.compile(
    r"d[bB](?:[mwiWI](?![a-z]))?|[kKmMgGT]?Hz|[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+|[°#]"
)


def _by_word(**meanings: str) -> dict[str, str]:
    return {word: meaning for meaning, listed in meanings.items() for word in listed.split()}


# `frequency` and `time` are coordinates. `antenna` and `index` leave the axis open.
_AXES = _by_word(
    rx="rx receiver receive recv nr nrx",
    tx="tx transmitter transmit nt ntx",
    subcarrier="subcarrier subcarriers sc subc tone carrier bin prb rb subband",
    frequency="frequency frequencies freq freqs frq fc hz khz mhz ghz frequenz",
    time="time timestamp date datetime",
    snapshot="snapshot snap packet pkt frame slot symbol",
    draw="draw sample realization realisation trial",
    user="user ue",
    antenna="antenna ant element port antenne",
)
_COUNTING = frozenset(
    [
        "index",
        "idx",
        "ind",
        "indices",
        "id",
        "no",
        "nr",
        "num",
        "number",
        "row",
        "col",
        "column",
        "#",
        "unnamed",
    ]
)
_RUN_TOGETHER = re.compile(rf"({'|'.join(_AXES)})(index|idx|id|no|num|ant|antenna|hz|[kmg]hz)")
_LETTER_AXES = _by_word(frequency="f", time="t", index="i j k m n")
_VALUES = frozenset(
    [
        "h",
        "hs",
        "gain",
        "gains",
        "g",
        "channel",
        "chan",
        "csi",
        "cfr",
        "cir",
        "response",
        "coefficient",
        "coeff",
        "coef",
        "value",
        "values",
        "val",
        "loss",
        "pathloss",
        "pathgain",
        "pl",
        "db",
        "dbi",
        "linear",
        "power",
        "snr",
        "matrix",
        "data",
    ]
)
_LABELS = frozenset(
    ["panel", "group", "sector", "name", "label", "site", "amplifier", "note", "comment"]
)
_PARTS = _by_word(
    real="real re reals inphase",
    imag="imag im img imaginary imags quadrature quad",
    magnitude="magnitude mag abs amp ampl amplitude modulus",
    angle="angle ang phase arg",
)
# These count only beside a partner.
_WEAK_PARTS = (
    {"r": "real", "i": "imag"},
    {"i": "real", "q": "imag"},
    {"gain": "magnitude", "db": "magnitude", "phi": "angle", "theta": "angle", "ph": "angle"},
)
_PARTNERS = {"real": "imag", "magnitude": "angle"}
_DECIBELS = frozenset(["db", "dbi", "dbm", "dbw", "decibel", "decibels"])
_DEGREES = frozenset(["deg", "degs", "degree", "degrees", "°"])
_RADIANS = frozenset(["rad", "rads", "radian", "radians"])
_UNITS = _DECIBELS | _DEGREES | _RADIANS | {"linear", "lin", "hz", "khz", "mhz", "ghz", "s", "ms"}
_LOSS = re.compile(r"(path)?loss(es)?(db)?|pl(db)?|att|atten|attenuation|mcl")
_UNIT_SUFFIX = re.compile(r"(gain|loss|pathloss|pl|mag|phase|angle|ang)(db|deg|rad)")


def words(name: str) -> list[str]:
    """From any of snake_case, camelCase and "Gain (dB)"."""
    name = re.sub(r"(?i)\bin[- _]phase", "inphase", re.sub(r"(?i)\bsub[- _]c", "subc", name[:200]))
    found: list[str] = []
    for word in map(str.lower, _WORD.findall(name)):
        joined = _RUN_TOGETHER.fullmatch(word) or _UNIT_SUFFIX.fullmatch(word)
        found += joined.groups() if joined else [word]
    return found


def axis_of(name: str) -> str | None:
    """What a column of indices or coordinates runs over; None for any other column."""
    said = words(name)
    if said in ([], ["unnamed", "0"], ["nr"], ["rx", "tx"]):
        return "index"
    if any(word.isdigit() or word in _VALUES or word in _PARTS for word in said):
        # "Channel index" counts channels, and "tx 1" holds one.
        return "index" if said[-1] in _COUNTING and not said[0].isdigit() else None
    axes = [_AXES[word] for word in said if word in _AXES and word != "nr"]
    axis = next((each for each in _AXES.values() if each in axes), None)
    if "frequency" in axes:
        return "frequency"
    if "time" in axes or _COUNTING.intersection(said):
        return axis or "index"
    return axis if len(axes) == len(said) else None


def axis_of_letter(name: str) -> str | None:
    """A lone letter is an index only where the other headers say what the values are."""
    return _LETTER_AXES.get(name.strip().lower())


def numbered_axes(name: str) -> dict[str, int]:
    """From a header such as "tx2" or "rx0_tx1"."""
    said = words(name)
    pairs = pairwise(said)
    return {_AXES[word]: int(after) for word, after in pairs if word in _AXES and after.isdecimal()}


def is_value(name: str) -> bool:
    return any(word in _VALUES or word in _PARTS for word in words(name))


def is_label(name: str) -> bool:
    said = words(name)
    return bool(said) and _LABELS.issuperset(set(said) - _COUNTING or said)


def is_unit(name: str) -> bool:
    return _UNITS.issuperset(words(name))


def says_anything(name: str) -> bool:
    return bool(name.strip() and (axis_of(name) or is_value(name) or says_loss(name)))


def decibel_unit(name: str) -> str | None:
    """Not in "SNR 10 dB", where it belongs to the number."""
    said = words(re.sub(r"(?i)(?<![a-z_\d])\d+ ?db", "", name))
    return next((word for word in said if word in _DECIBELS), None)


def says_linear(name: str) -> bool:
    return not {"linear", "lin"}.isdisjoint(words(name))


def says_loss(name: str) -> bool:
    return any(map(_LOSS.fullmatch, words(name)))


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
    return readings[1:] or [reading for reading in readings if reading[0]]
