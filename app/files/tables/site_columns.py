"""In a table of sites: where its header is, and what each column holds."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...schemas.files import FILE_MODELS, FileChannel
from .. import names
from ..contents import FILE, bad_file, bad_option, listed
from . import cells, layout
from .columns import named_places, places_of
from .layout import Row, StrayLineError, Table


@dataclass(frozen=True, slots=True)
class SiteColumns:
    values: list[int]
    across: str | None
    """The axis that those run over. None if there is a row for each entry."""
    indices: dict[str, list[int]]
    """For each axis that the rows run over, the columns that say where. There may be none."""
    coordinates: list[int]
    """Of x and y; or one that holds both; or none."""
    unread: list[int]


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if not layout.is_missing(cell)]


def _has_number(row: Row) -> bool:
    return any(isinstance(c, cells.Uncomputed) or cells.number(c) is not None for c in _words(row))


def _words(row: Row) -> list[str]:
    """Without the names that could be taken for the imaginary unit."""
    return [cell for cell in row.cells if cell not in ("i", "j", "I", "J")]


def _could_head(row: Row, width: int) -> bool:
    """Sites may be numbered, if the first cell says that the line is a header."""
    filled = _filled(row)
    if 2 * len(filled) < width or len(filled) < min(2, width - (row.cells[:1] == [""])):
        return False
    counts = row.cells[:1] == [""] and layout.counts(row.cells[1:])
    return not _has_number(row) or counts or bool(row.cells[0] and names.site_role(row.cells[0]))


def headed(rows: list[Row], delimiter: str, comments: Sequence[tuple[int, str]]) -> Table:
    """Any cell may be empty, so a row of data is never told by how full it is."""
    rows = layout.without_empty_edges(rows)
    width = max((len(row.cells) for row in rows), default=0)
    header: list[str] = []
    start = None
    for k, row in enumerate(rows):
        is_units = bool(header) and bool(_filled(row)) and all(map(names.says_db, _filled(row)))
        if is_units:
            units = row.cells + [""] * len(header)
            header = [f"{a} ({b})" if b else a for a, b in zip(header, units, strict=False)]
            start = k + 1
        elif _could_head(row, width) and not (header and _has_number(row)):
            header, start = row.cells, k + 1
        elif _has_number(row) and (header or 2 * len(row.cells) > width or _is_bare(row)):
            start = k if start is None else start
            break
    if start is None or not any(map(_has_number, rows[start:])):
        raise bad_file("The file holds no rows of numbers. Check that it is the right one.")
    body = rows[start:]
    above = [(line, text) for line, text in comments if line < body[0].line]
    if not header and above and len(named := cells.split(above[-1][1], delimiter)) == width > 1:
        header = named if delimiter != " " else []
    titles = [(row.line, " ".join(row.cells)) for row in rows[:start] if row.cells is not header]
    # R names every column but that of the row names.
    if len(header) == width - 1 and all(len(row.cells) == width for row in body[:20]):
        header = ["", *header] if layout.has_row_labels(body) else header
    width = len(header) or max(len(row.cells) for row in body)
    for row in body:
        if len(row.cells) > width:
            raise StrayLineError.at(
                FILE,
                f"Line {row.line} has {len(row.cells)} cells, but the header has {width}. Head "
                "each column, and put a name that has a comma in double quotes.",
            )
        row.cells.extend([""] * (width - len(row.cells)))
    return Table(header, body, sorted([*above, *titles]), [], False)


def _is_bare(row: Row) -> bool:
    return all(cells.number(cell) is not None for cell in _filled(row))


def _role(name: str, place: int, rows: list[Row], is_headed: bool) -> str:
    if name and (role := names.site_role(name)):
        return role
    column = [row.cells[place] for row in rows]
    filled = [cell for cell in column if not layout.is_missing(cell)]
    if is_headed and not name:
        return "name" if place == 0 else "note" if filled else "empty"
    if filled and not _has_number(Row(0, filled)) and not names.is_value(name):
        return "text"
    return "value"


def _repeats(rows: list[Row], columns: list[int]) -> bool:
    return len({tuple(row.cells[k] for k in columns) for row in rows}) < len(rows)


def site_columns(table: Table, options: FileChannel) -> SiteColumns:
    header, rows, form = table.header, table.body, FILE_MODELS[options.type]
    width, place_axis = len(rows[0].cells), "user" if "user" in form.axes else "snapshot"
    named = header or [""] * width
    roles = {k: _role(name, k, rows, bool(header)) for k, name in enumerate(named)}
    given = options.index_columns
    chosen = named_places(header, width, options)[0]
    if given is not None:
        indices = dict(
            zip(places_of(header, width, given, "index_columns"), given.values(), strict=True)
        )
        if indices.keys() & chosen:
            raise bad_option("index_columns", "A column is named here and as values. Choose one.")
        roles |= {k: "note" for k, role in roles.items() if role in ("site", "snapshot")}
        if place_axis in indices.values():
            roles |= {k: "note" for k, role in roles.items() if role in ("place", "name", "text")}
        roles |= indices
    if chosen:
        roles |= {k: "empty" for k, role in roles.items() if role == "value"}
        roles |= dict.fromkeys(chosen, "value")

    def having(*wanted: str) -> list[int]:
        return [k for k, role in roles.items() if role in wanted]

    values, sites = chosen or having("value"), having("site")
    places, others = having("place", "user"), sites + having("snapshot")
    # Beside another index, a column such as "id" may only count the rows.
    if not others:
        places += having("name")
    if not places and (not others or _repeats(rows, others)):
        places = [k for k in having("name", "text") if not others or _repeats(rows, [k])][:1]
    by_axis = {"snapshot": having("snapshot"), "user": [], "site": sites}
    by_axis[place_axis] += places
    across: str | None = "site"
    if sites:
        across = place_axis if len(values) > 1 and not by_axis[place_axis] else None
    elif options.axes and options.axes[0] == "site":
        by_axis, across = {"site": places}, place_axis
    if across is None and len(values) > 1:
        values = [k for k in values if names.is_value(named[k])]
    if not values or (across is None and len(values) > 1):
        raise bad_option(
            "columns",
            f"Set `columns` to the losses, among {listed(named)}: one column beside an index of "
            "sites, or one for each site. `index_columns` says which are indices.",
        )
    down = place_axis if across == "site" else "site"
    by_axis = {a: by_axis[a] for a in form.all_axes if by_axis.get(a) or a == down}
    pair = having("x")[:1] + having("y")[:1]
    coordinates = (pair if len(pair) == 2 else having("xy")[:1]) if place_axis in by_axis else []
    read = {
        *values,
        *coordinates,
        *having("empty"),
        *(k for each in by_axis.values() for k in each),
    }
    unread = [] if chosen else [k for k in roles if k not in read]
    return SiteColumns(values, across, by_axis, coordinates, unread)
