"""What a column's header, or a variable's name, says of the numbers under it."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Literal

_WORD = re.compile(r"[kKmMgGT]?Hz|[A-Z]+(?![^\W\dA-Z_])|[A-Z]?[^\W\dA-Z_]+|\d+|[°#]")


def _as_one_word(found: re.Match[str]) -> str:
    return found[1] + (found[2] if found[1].isupper() else found[2].lower())


_RESPELLINGS = [
    (re.compile(r"dB([mWi](?![a-z]))?"), lambda found: f" {found[0].lower()} "),
    (re.compile(r"(?i)\b(in|sub)[- _]?(phase|carrier)"), _as_one_word),
    (re.compile(r"(?i)\b[01][- ]?(based|indexed)|\bnot( in)? +db\b"), ""),
    (re.compile(r"\|(.*)\|"), r"abs \1"),
    (re.compile(r"(\^|\*\*) ?2\b|²"), " squared"),
    (re.compile("∠"), "angle "),
    (re.compile(r"\bm?W/m?W\b"), "linear"),
    (re.compile(r"(?i)\blog[ _]?(gain|mag)"), r"db \1"),
]


def _set(listed: str) -> frozenset[str]:
    return frozenset(listed.split())


def _by_word(**meanings: str) -> dict[str, str]:
    return {word: meaning for meaning, listed in meanings.items() for word in listed.split()}


# `frequency`, `time` and `delay` are coordinates. `antenna` leaves the axis open, and `other` is
# one that only the caller can name.
_AXES = _by_word(
    rx="rx receiver receive recv",
    tx="tx transmitter transmit nt",
    frequency="frequency frequencies freq frq fc hz khz mhz ghz frequenz",
    subcarrier="subcarrier sc subc tone carrier bin prb rb subband",
    time="time timestamp date datetime epoch",
    delay="delay tap",
    snapshot="snapshot snap packet pkt frame slot symbol",
    draw="draw sample realization realisation trial",
    user="user ue",
    other="run iter iteration seed position mc bs ap gnb input output",
    antenna="antenna ant element elem port chain antenne",
)
COORDINATES = ("frequency", "time", "delay")
_COUNTING = _set("index idx ind indices id no nr num number seq row col column # unnamed dim level")
_NUMBERED_COUNTING = _set("index idx dim level unnamed")
# Beside an axis, these leave it an index.
_FILLERS = _set("i k n channel data center centre offset")
_LETTER_AXES = _by_word(frequency="f", time="t", index="i j k m n")
_GAINS = _set("h gain g csi cfr cir response coefficient coeff coef")
_LOSSES = _set(
    "loss losses pl il att attn atten attenuation mcl fspl bpl lb isolation "
    "dämpfung daempfung atténuation affaiblissement atenuación pérdida"
)
_PLAIN_VALUES = _set("value val data")
_VALUES = _GAINS | _LOSSES | _PLAIN_VALUES | _set("channel chan db dbi linear power snr matrix")
_LABELS = _set("panel group sector name label site amplifier note comment unit")
# Numbers that a table keeps beside its channel.
_SETTINGS = _set(
    "distance dist height azimuth elevation tilt latitude longitude lat lon pos location "
    "bandwidth bw speed velocity temperature"
)
# The headers in a table of sites, where any other heads a site's own column.
_SITE_ROLES = _by_word(
    x="x lon lng long longitude easting",
    y="y lat latitude northing",
    xy="coordinate coordinates coord coords gps xy wkt geometry",
    snapshot="snapshot snap drop",
    site="site ap bs gnb enb cell sector tx transmitter",
    place="user ue rx receiver location place point position pos pixel room address",
    note="z alt altitude floor note comment unit time timestamp date best pop users "
    "traffic demand load density weight priority count",
)
# These make a header a note, whatever else it says.
_SURVEYED = _set("population inhabitants residents households subscribers clutter")
_NAMING = _COUNTING | _set("name label")
_LENGTHS = _set("m km ft deg degree degrees °")
_SQUARES = _set("squared square sq power")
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
    _by_word(magnitude="gain power loss db rho r", angle="phi theta ph deg degree rad radian"),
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
    if axis in COORDINATES:
        return None if is_numbered and not (len(said) == 2 and said[1] in "01") else axis
    return axis if rest <= _FILLERS else None


def site_role(name: str) -> str | None:
    """What a column is for in a table of sites. None for a site's own, such as "AP 1"."""
    said = set(words(name))
    if said & _SURVEYED:
        return "note"
    roles = {_SITE_ROLES.get(word) for word in said - _NAMING - _LENGTHS}
    if None in roles or not said - _LENGTHS:
        return "note" if (is_setting(name) and "location" not in said) or is_summary(name) else None
    if roles & {"x", "y", "xy"}:
        axes = roles & {"x", "y"}
        return "note" if "site" in roles else axes.pop() if len(axes) == 1 else "xy"
    if roles >= {"place", "site"}:
        return "site" if _SITE_ROLES.get(words(name)[0]) == "site" else "place"
    return next((role for role in ("note", "snapshot", "site", "place") if role in roles), "name")


def says_db(name: str) -> bool:
    return words(name) == ("db",)


def axis_of_letter(name: str) -> str | None:
    """A lone letter is an index only where the other headers say what the values are."""
    return _LETTER_AXES.get(name.strip().lower())


def numbered_axes(name: str) -> dict[str, int]:
    """From a header such as "tx2" or "rx0_tx1"."""
    pairs = pairwise(words(name))
    return {_AXES[word]: int(after) for word, after in pairs if word in _AXES and after.isdecimal()}


def subscripts(headers: Sequence[str]) -> list[dict[str, int]] | None:
    """From "h11", "h12", "h21", "h22" or "H(1,2)", where they name each entry of a matrix once."""
    digits = [[word for word in words(name) if word.isdecimal()] for name in headers]
    keys = [tuple(map(int, each[0] if len(each) == 1 else each)) for each in digits]
    if not all(map(is_value, headers)) or any(len(key) != 2 for key in keys):
        return None
    rows, columns = map(set, zip(*keys, strict=True))
    # From h10 to h29, the headers only count.
    only_count = len(columns) == 10 and len(digits[0]) == 1
    if len(rows) < 2 or only_count or not len(set(keys)) == len(keys) == len(rows) * len(columns):
        return None
    return [{"rx": row, "tx": column} for row, column in keys]


def family_of(name: str) -> tuple[str, ...] | None:
    """What "h1" shares with "h2"."""
    said = words(name)
    stem = tuple(word for word in said if not word.isdecimal())
    return stem if stem != said else None


def is_plain_value(name: str) -> bool:
    """Such as "value" or "dB", which leaves open what the values are."""
    return bool(words(name)) and (_PLAIN_VALUES | _DECIBELS | {"unit"}).issuperset(words(name))


def is_setting(name: str) -> bool:
    """Such as a distance: numbers, but no channel."""
    return not _SETTINGS.isdisjoint(words(name)) and not is_value(name) and not family_of(name)


def says_squared(name: str) -> bool:
    return not _SQUARES.isdisjoint(words(name))


def is_value(name: str) -> bool:
    return any(word in _VALUES or word in _PARTS for word in words(name))


def is_label(name: str) -> bool:
    said = set(words(name))
    return is_setting(name) or (bool(said) and _LABELS.issuperset(said - _COUNTING or said))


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
    is_loss = bool(said & _LOSSES) or said == {"l", "db"}
    return is_loss and not said & (_GAINS | {"no", "with", "without", "including"})


def says_gain(name: str) -> bool:
    """Of power. "H" or "magnitude" may be an amplitude, unless it is squared or in dB."""
    said = set(words(name))
    is_of_power = said & {"squared", "square", "sq"} or decibel_unit(name) == "db"
    is_channel = said & _GAINS or part_of(name) == "magnitude"
    return bool(said & {"gain", "g"} or (is_channel and is_of_power))


def says_unit(name: str) -> bool:
    return bool(decibel_unit(name)) or says_loss(name) or says_linear(name)


def angle_unit(name: str) -> Literal["deg", "rad"] | None:
    said = set(words(name))
    if said & {"pi", "π"}:
        return None
    return "deg" if said & _DEGREES else "rad" if said & _RADIANS else None


def part_of(name: str) -> str | None:
    """Only where a whole word says so."""
    return next((_PARTS[word] for word in words(name) if word in _PARTS), None)


def deny_real_then_imag(first: str, second: str) -> bool:
    """Whether two names say that they are other parts than those."""
    parts = [part_of(first), part_of(second)]
    is_polar = {"magnitude", "angle"}.intersection(parts) or angle_unit(second)
    return bool(is_polar or decibel_unit(first)) or parts[0] == "imag" or parts[1] == "real"


def pairs(names: Sequence[str]) -> list[tuple[int, int, str]]:
    """Places that hold two parts of one complex number, and what the first of them is."""
    found: list[tuple[int, int, str]] = []
    free = dict(enumerate(names))
    for weak in ({}, *_WEAK_PARTS):
        waiting: dict[tuple[str, str], list[int]] = {}
        # A name that says which part it is goes before one that may only be taken for it.
        for place, name in sorted(free.items(), key=lambda each: part_of(each[1]) is None):
            for reading in dict.fromkeys(_readings(name, _PARTS | weak)):
                waiting.setdefault(reading, []).append(place)
        for (stem, part), places in waiting.items():
            partners = waiting.get((stem, _PARTNERS.get(part, "")), [])
            for first, second in zip(places, partners, strict=False):
                if first != second and first in free and second in free:
                    found.append((first, second, part))
                    del free[first], free[second]
    angles = [place for place, name in free.items() if part_of(name) == "angle"]
    sizes = [k for k, name in free.items() if _could_be_magnitude(name)]
    if len(angles) == len(sizes) == 1 and angles != sizes:
        found.append((sizes[0], angles[0], "magnitude"))
    return sorted(found)


def _could_be_magnitude(name: str) -> bool:
    return part_of(name) == "magnitude" or bool(decibel_unit(name)) or says_squared(name)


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
