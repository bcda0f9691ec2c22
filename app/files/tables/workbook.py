"""Excel's `.xlsx`. Each sheet is a table, read from the values that were saved with it."""

import io
import re
import zipfile
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import openpyxl

from ... import limits
from ...schemas.files import FileChannel
from .. import names
from ..contents import FileArray, bad_file, bad_option, quoted
from ..variables import with_imaginary_part
from . import cells
from .layout import Row
from .table import read_table

_MAX_SHEETS = 200
_NO_VALUE = re.compile(rb"</f>(?:<v ?/>|<v></v>|<v>0</v>)?</c>")
# XlsxWriter stores 0 for every formula, and asks with this that they be computed.
_AWAITS_COMPUTING = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_UNIT = re.compile(r"(?<![a-z#])db[mwi]?(?![a-z\d])", re.IGNORECASE)


def read_workbook(archive: zipfile.ZipFile, content: bytes, options: FileChannel) -> FileArray:
    if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
        raise _too_large()
    load = partial(openpyxl.load_workbook, read_only=True, keep_links=False)
    book = load(io.BytesIO(content), data_only=True)
    if len(book.worksheets) > _MAX_SHEETS:
        raise _too_large()
    parts = (archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/"))
    formulas = load(io.BytesIO(content)) if any(map(_NO_VALUE.search, parts)) else book
    unset = (None, 0) if _AWAITS_COMPUTING.search(archive.read("xl/workbook.xml")) else (None,)
    sheets = _sheets(book, formulas, unset, options)
    listing = f"the sheets {', '.join(map(quoted, sheets))}" if sheets else "no numbers"

    def read(path: str | None, option: str, imag_column: str | None = None) -> FileArray:
        sheet, column = _place(sheets, path, option, listing)
        columns = options.model_copy(update={"variable": column, "imag_variable": imag_column})
        found = read_table(sheets[sheet], "", columns)
        if len(sheets) > 1:
            found = replace(found, listing=f"{listing}; this is {found.listing}")
        is_own = names.says_unit(found.label) or (found.label and not names.says_unit(sheet))
        label = found.label if is_own else sheet
        return replace(found, variable=path or sheet, label=label)

    imag = options.imag_variable
    real_sheet, _ = _place(sheets, options.variable, "variable", listing)
    if imag is None:
        found = read(options.variable, "variable")
        others = [each for each in sheets if each != real_sheet]
        twin = next((each for each in others if names.pairs([real_sheet, each])), found.twin)
        alike = [each for each in others if _extent(sheets[each]) == _extent(sheets[real_sheet])]
        return replace(found, twin=twin, alike=tuple(alike))
    imag_sheet, imag_column = _place(sheets, imag, "imag_variable", listing)
    if imag_sheet == real_sheet and imag_column:
        return replace(read(options.variable, "variable", imag_column), imag_variable=imag)
    real = read(options.variable, "variable")
    return with_imaginary_part(real, read(imag, "imag_variable").values, imag)


def _too_large() -> Exception:
    return bad_file(
        f"The workbook unpacks to more than the limit of {limits.WORKBOOK_BYTES // 2**20} MiB, "
        f"{limits.WORKBOOK_CELLS:,} cells or {_MAX_SHEETS} sheets. Save the sheet as CSV."
    )


def _sheets(
    book: Any, formulas: Any, unset: tuple[int | None, ...], options: FileChannel
) -> dict[str, list[Row]]:
    """Those that hold any number or formula. `unset` is what an uncomputed formula has stored."""
    sheets, room = {}, limits.WORKBOOK_CELLS
    for sheet, written in zip(book.worksheets, formulas.worksheets, strict=True):
        # A sheet's stated size may be anything.
        sheet.reset_dimensions()
        written.reset_dimensions()
        both = (
            ((row, row) for row in sheet.rows)
            if written is sheet
            else zip(sheet.rows, written.rows, strict=True)
        )
        rows = []
        for line, (values, sources) in enumerate(both, 1):
            if options.last_row and line > options.last_row:
                break
            room -= 1 + len(values)
            if room < 0:
                raise _too_large()
            texts = [_text(*each, unset) for each in zip(values, sources, strict=True)]
            if line > (options.skip_rows or 0) and any(texts):
                rows.append(Row(line, texts))
        if any(_could_be_number(cell) for row in rows for cell in row.cells):
            sheets[sheet.title] = rows
    return sheets


def _text(cell: Any, source: Any, unset: tuple[int | None, ...]) -> str:
    # A formula that gave empty text was computed.
    if source.data_type == "f" and cell.value in unset and cell.data_type != "str":
        formula = cells.Uncomputed(getattr(source.value, "text", source.value))
        formula.address = source.coordinate
        return formula
    if cell.value is None:
        return ""
    if cell.data_type == "n" and (unit := _unit_in(cell.number_format)):
        number = cells.WithUnit(cell.value)
        number.unit = unit
        return number
    return cells.plain(str(cell.value)).strip()


@lru_cache(maxsize=256)
def _unit_in(number_format: str) -> str:
    """Such as the dB of `0.0" dB"`."""
    found = _UNIT.search(number_format.replace("\\", ""))
    return found[0] if found else ""


def _could_be_number(cell: str) -> bool:
    return cells.number(cell) is not None or isinstance(cell, cells.Uncomputed)


def _extent(rows: list[Row]) -> list[int]:
    """How many numbers each row has, of those that have any."""
    counts = (sum(map(_could_be_number, row.cells)) for row in rows)
    return list(filter(None, counts))


def _place(
    sheets: dict[str, list[Row]], path: str | None, option: str, listing: str
) -> tuple[str, str | None]:
    """From "Sheet", "Sheet!Column", or a column alone where there is one sheet."""
    if path in sheets:
        return str(path), None
    sheet, _, column = (path or "").rpartition("!")
    if sheet.strip("'") in sheets:
        return sheet.strip("'"), column
    if not sheets:
        raise bad_file("The workbook holds no numbers. Check that it is the right one.")
    only = next(iter(sheets))
    if len(sheets) == 1 and (path is None or any(path in row.cells for row in sheets[only][:100])):
        return only, path
    raise bad_option(
        option, f'Set `{option}` to a sheet, or "Sheet!Column". The file holds {listing}.'
    )
