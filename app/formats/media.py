"""The formats, and which one a request wants."""

from typing import Literal

from .. import packed
from ..errors import InvalidRequestError, NotAcceptableError

Format = Literal[
    "json", "csv", "npz", "svg", "png", "mat", "msgpack", "precoder.csv", "users.csv", "limits.csv"
]

MEDIA_TYPES: dict[Format, str] = {
    "json": "application/json",
    "csv": "text/csv",
    "npz": "application/x-npz",
    "svg": "image/svg+xml",
    "png": "image/png",
    "mat": "application/x-matlab-data",
    "msgpack": packed.MEDIA_TYPE,
    "precoder.csv": "text/csv",
    "users.csv": "text/csv",
    "limits.csv": "text/csv",
}
_BY_MEDIA_TYPE: dict[str, Format] = {media: name for name, media in reversed(MEDIA_TYPES.items())}
# A browser lists image types too, but its user came for the data.
_BY_MEDIA_TYPE |= {
    "*/*": "json",
    "text/html": "json",
    "image/*": "png",
    "application/msgpack": "msgpack",
    "application/x-msgpack": "msgpack",
}


def wanted(named: str | None, accept: str) -> Format:
    """The `format` parameter if there is one, and otherwise the best of `Accept`."""
    if named is not None:
        if named not in MEDIA_TYPES:
            raise InvalidRequestError.at(
                ("query", "format"), f"Use one of {', '.join(MEDIA_TYPES)}."
            )
        return named
    best: Format = "json"
    best_rank = (0.0, False)
    for choice in accept.lower().split(","):
        media, _, quality = (part.strip() for part in choice.partition(";"))
        try:
            rank = (float(quality[2:]) if quality.startswith("q=") else 1.0, "*" not in media)
        except ValueError:
            continue
        if media in _BY_MEDIA_TYPE and rank[0] > 0 and rank > best_rank:
            best, best_rank = _BY_MEDIA_TYPE[media], rank
    return best


def no_picture(what: str) -> NotAcceptableError:
    return NotAcceptableError(f"There is no picture of {what}. Ask for json, csv or npz.")
