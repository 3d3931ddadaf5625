"""Tidies the numbers of a `Table`. Programs written for release 0.1 use this; a study's own cells need none of it."""

from collections.abc import Collection
from dataclasses import replace

from edge.tables.table import Row, Table

_NO_VALUE = {"na", "n/a", "#n/a", "nan", "null", "-"}


def with_plain_numbers(table: Table, keys: Collection[str], percentages: Collection[str] = ()) -> Table:
    """Tidy a table's numbers.

    In the columns `keys`, a word for "no value" becomes a blank. `percentages` also lose their sign.
    """

    def plain(key: str, cell: str) -> str:
        if key in keys and cell.lower() in _NO_VALUE:
            return ""
        return cell.removesuffix("%").rstrip() if key in percentages else cell

    rows = [Row(row.line, {key: plain(key, cell) for key, cell in row.cells.items()}) for row in table.rows]
    return replace(table, rows=rows)
