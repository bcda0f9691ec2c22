"""Text, cut into lines and cells, and a cell as a number."""

import codecs
import csv
import re

from ..contents import bad_file

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOK_ALIKES = {0x2212: "-", 0x2013: "-", 0xA0: " ", 0x202F: " ", 0xFEFF: None, 0x1A: None}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")

_REAL = r"(?:(?:\d++(?:\.\d*+|,\d++)?|[.,]\d++)(?:[ed][+-]?\d++)?|nan|inf(?:inity)?)"
_NUMBER = re.compile(
    rf"(?P<real>[+-]?{_REAL})(?: *+(?P<sign>\+ *+-|[+-]) *+(?P<imag>{_REAL})?\*?(?:im|[ij]))?"
    rf"|(?P<lone_sign>[+-]?)(?:(?P<lone>{_REAL})\*?(?:im|[ij])|[ij])",
    re.ASCII | re.IGNORECASE,
)
# Between spaces, "1 + 2i" and "( 1+2j )" are each one cell.
_SPACED_CELL = re.compile(r'"[^"]*+"|\([^()]*+\)|\S++(?:\s++[+-]\s++\S+(?:im|[ijIJ])(?!\S))?')


class Uncomputed(str):
    """A sheet's formula that was saved with no value."""

    address: str


class WithUnit(str):
    """A sheet's number whose format shows a unit."""

    unit: str


def decode(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:400]
    if encoding is None and 4 * head.count(0) > len(head):
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # Digits are the same in every code page; only titles differ.
        text = "\0" if encoding else content.decode("cp1252", "replace")
    text = plain(text)
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise bad_file(
            "The file is damaged, or is none of .npy, .npz, .mat (v4 to v7.3), HDF5, netCDF, .xlsx "
            f"and text. Save it as one of those; as text, line {line} has a control character."
        )
    return text


def plain(text: str) -> str:
    """With ASCII for the minus signs and spaces that look like it."""
    return text if text.isascii() and "\x1a" not in text else text.translate(_LOOK_ALIKES)


def split(line: str, delimiter: str) -> list[str]:
    """A delimiter of " " is any run of white space."""
    if delimiter == " ":
        return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def number(cell: str) -> complex | None:
    """Either decimal mark is taken; whether that is safe is for the table to judge."""
    if cell.startswith("(") and cell.endswith(")"):
        cell = cell[1:-1].strip()
        # In accounts, (5) is minus 5.
        if not cell.endswith(("i", "j", "I", "J")):
            return None
    found = _NUMBER.fullmatch(cell)
    if found is None:
        return None
    if found["real"] is None:
        return complex(0, _signed(found["lone_sign"], found["lone"]))
    imag = _signed(found["sign"], found["imag"]) if found["sign"] else 0.0
    return complex(_real(found["real"]), imag)


def _signed(sign: str, size: str | None) -> float:
    return _real(size or "1") * (-1 if sign.endswith("-") else 1)


def _real(text: str) -> float:
    return float(text.replace(",", ".").replace("d", "e").replace("D", "e"))
