"""The two parts of a multipart upload."""

from typing import Any

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import FormParser, parse_options_header

from ..errors import InvalidRequestError
from ..jsonio import Bytes

_BYTES_AT_ONCE = 2**22
_HOW = "Send multipart/form-data; with curl, -F channel=@FILE -F problem=@problem.json."


def is_multipart(content_type: str) -> bool:
    return content_type.lower().startswith("multipart/form-data")


def split_upload(body: Bytes, content_type: str) -> tuple[bytes, Bytes]:
    """The channel file, and the problem's JSON. Either may come as a file or as a field."""
    parts: dict[str, bytes] = {}

    def keep(raw_name: bytes | None, content: bytes) -> None:
        name = (raw_name or b"").decode(errors="replace")
        if name not in ("channel", "problem") or name in parts:
            raise InvalidRequestError.at((name,), "Send one part `channel` and one part `problem`.")
        parts[name] = content

    def keep_file(file: Any) -> None:
        keep(file.field_name, file.file_object.getvalue())

    boundary = parse_options_header(content_type)[1].get(b"boundary")
    if not is_multipart(content_type) or not boundary:
        raise InvalidRequestError.at((), _HOW)
    try:
        parser = FormParser(
            "multipart/form-data",
            lambda field: keep(field.field_name, field.value or b""),
            keep_file,
            boundary=boundary,
            config={"MAX_MEMORY_FILE_SIZE": len(body) + 1},
        )
        for start in range(0, len(body), _BYTES_AT_ONCE):
            parser.write(bytes(body[start : start + _BYTES_AT_ONCE]))
        parser.finalize()
    except (FormParserError, ValueError):
        raise InvalidRequestError.at((), f"The upload is malformed. {_HOW}") from None
    for name in ("channel", "problem"):
        if name not in parts:
            raise InvalidRequestError.at(
                (name,), f"The part `{name}` is missing or cut off. {_HOW}"
            )
    return parts["channel"], parts["problem"]
