"""Excel's `.xlsx`. Each sheet is a table, read from the values that were saved with it."""

import io
import re
import zipfile
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import Any

import openpyxl

from ... import limits
from ...schemas.files import FileChannel
from .. import names
from ..contents import FileArray, bad_file, bad_option, quoted
from ..variables import twin_warning, with_imaginary_part
from . import cells
from .layout import Row
from .table import read_table

_MAX_SHEETS = 200
_FORMULA = re.compile(r"=[^= ]")
_UNCOMPUTED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")


def read_workbook(archive: zipfile.ZipFile, content: bytes, options: FileChannel) -> FileArray:
    if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
        raise _too_large()
    load = partial(openpyxl.load_workbook, read_only=True, keep_links=False)
    book = load(io.BytesIO(content), data_only=True)
    if len(book.worksheets) > _MAX_SHEETS:
        raise _too_large()
    sheets = _sheets(book, options.skip_rows or 0)
    parts = (archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/"))
    if any(map(_UNCOMPUTED.search, parts)):
        _mark_uncomputed(sheets, _sheets(load(io.BytesIO(content)), options.skip_rows or 0))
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
        twins = [
            twin_warning(real_sheet, each) for each in sheets if names.pairs([real_sheet, each])
        ]
        return replace(found, warnings=(*found.warnings, *twins))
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


def _sheets(book: Any, skipped: int) -> dict[str, list[Row]]:
    """Those that hold any number or formula."""
    sheets, room = {}, limits.WORKBOOK_CELLS
    for sheet in book.worksheets:
        # A sheet's stated size may be anything.
        sheet.reset_dimensions()
        rows = []
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            room -= 1 + len(values)
            if room < 0:
                raise _too_large()
            texts = ["" if value is None else cells.plain(str(value)).strip() for value in values]
            if line > skipped and any(texts):
                rows.append(Row(line, texts))
        if any(_could_be_number(cell) for row in rows for cell in row.cells):
            sheets[sheet.title] = rows
    return sheets


def _could_be_number(cell: str) -> bool:
    return cells.number(cell) is not None or bool(_FORMULA.match(cell))


def _mark_uncomputed(sheets: dict[str, list[Row]], formulas: dict[str, list[Row]]) -> None:
    """A formula that was saved with no value shows as itself, and not as an empty cell."""
    for name in formulas if sheets else ():
        values = {row.line: row.cells for row in sheets.get(name, ())}
        sheets[name] = [
            Row(line, [a or b for a, b in zip_longest(values.get(line, ()), texts, fillvalue="")])
            for line, texts, _ in formulas[name]
        ]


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
        raise bad_file(
            "The workbook holds no numbers. If they come from formulas, open and save it in a "
            "spreadsheet first."
        )
    only = next(iter(sheets))
    if len(sheets) == 1 and (path is None or any(path in row.cells for row in sheets[only][:100])):
        return only, path
    raise bad_option(
        option, f'Set `{option}` to a sheet, or "Sheet!Column". The file holds {listing}.'
    )
