"""Pieces of HTML. All text reaches the page through these, which escape it."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

Cell = str | tuple[str, str]
"""Text, or text with a smaller line below it."""


def tag(name: str, text: str, style: str = "") -> str:
    attribute = f' class="{escape(style)}"' if style else ""
    return f"<{name}{attribute}>{escape(text)}</{name}>"


def table(header: Sequence[str], rows: Iterable[Sequence[Cell]], style: str = "") -> str:
    """A row of one cell is a heading inside the table."""

    def content(cell: Cell) -> str:
        return escape(cell) if isinstance(cell, str) else escape(cell[0]) + tag("small", cell[1])

    def line(row: Sequence[Cell]) -> str:
        if len(row) == 1:
            return f'<tr class="heading"><th colspan="{len(header)}">{content(row[0])}</th></tr>'
        cells = "".join(f"<td>{content(each)}</td>" for each in row[1:])
        return f'<tr><th scope="row">{content(row[0])}</th>{cells}</tr>'

    head = "".join(tag("th", each) for each in header)
    body = "\n".join(map(line, rows))
    return f'<div class="wide"><table class="{escape(style)}"><thead><tr>{head}</tr></thead>{body}</table></div>'


def document(title: str, parts: Iterable[str]) -> str:
    """One file that loads nothing and runs nothing."""
    style = "".join(
        files(each).joinpath("page.css").read_text("utf-8") for each in ("converter.report", "converter.office")
    )
    head = (
        '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">"
        f"{tag('title', title)}<style>{style}</style><main>"
    )
    return "\n".join([head, *parts, "</main></html>\n"])
