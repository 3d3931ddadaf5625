"""Rows that sum up a table, told from the rows of people who are called Mean or Max."""

import re
import statistics
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import takewhile

from edge.tables.cells import is_missing, is_number, number, shown
from edge.tables.dates import date_readings
from edge.tables.headers import role_of, words
from edge.tables.workbook import Record

_COMMON = r"(grand |sub ?)?(totals?|totaux|sum(me)?|mean|average|avg|median[ae]?|count|gesamt|promedio|moyenne)"
_NEVER_A_NAME = (
    r"(grand |sub ?)total|totals|totaux|summe|average|avg|gesamt|promedio|moyenne|mittelwert|summary|overall|all"
    r"|st(an)?d(ard)? ?(dev|err)\w*|std|variance|m(in|ax)imum|range|iqr|q[13]|[0-9]{2}(th)? percentile"
    r"|mae|mard|rmse|bias|(mean|median) (sd|iqr|absolute .*|error|difference)|number of .*|ecart type|合計|總計|平均"
)
_STATISTIC = re.compile(rf"{_COMMON}( .*)?|.* {_COMMON}|sd|sem?|cv|var|min|max|n|media|suma|{_NEVER_A_NAME}")
_MEASURES: dict[str, tuple[Callable[[list[float]], float], ...]] = {
    r"total|sum|count|^n$": (sum, len),
    r"mean|average|avg|^media$": (statistics.fmean,),
    r"median": (statistics.median,),
    r"^min$": (min,),
    r"^max$": (max,),
    r"^sd$": (statistics.stdev, statistics.pstdev),
    r"^var$": (statistics.variance, statistics.pvariance),
    r"^sem?$": (lambda values: statistics.stdev(values) / len(values) ** 0.5,),
    r"^cv$": (lambda values: 100 * statistics.stdev(values) / (statistics.fmean(values) or 1),),
}
_FILE_NAME = re.compile(r".*\.[a-z]\w{1,4}", re.IGNORECASE)
_MOST_WORKED_OUT = 10
_OUT_OF_DATE = 0.1

Verdicts = dict[int, bool | None]
"""Whether each labelled line is a summary. None is for one that nothing shows to be."""


@lru_cache(4096)
def is_statistic(label: str) -> bool:
    return len(label) < 60 and bool(_STATISTIC.fullmatch(words(label)))


def _value(cell: str) -> float | None:
    value = number(cell, "," if "," in cell and "." not in cell else ".")
    return value if value is not None and abs(value) < 1e15 else None


def _works_out(label: str, cells: list[str], rows: Sequence[list[str]], columns: Sequence[int], off: float = 0) -> bool:
    """Whether the row's numbers are that statistic of `rows`, but for rounding or the share `off`."""
    measures = [each for pattern, found in _MEASURES.items() if re.search(pattern, label) for each in found]
    filled = [index for index in columns if is_number(cells[index])]
    for index in filled:
        cell, values = cells[index], [value for row in rows if (value := _value(row[index])) is not None]
        stated = [each for each in (number(cell, "."), number(cell, ",")) if each is not None]
        rounding = 0.51 / 10 ** min(len(re.split(r"[.,]", cell)[-1]) * (not cell.isdecimal()), 6)
        results = [each(values) for each in measures] if len(values) > 1 else []
        if not any(abs(result - one) <= max(rounding, off * abs(result)) for result in results for one in stated):
            return False
    return bool(filled)


def _label(cells: list[str], wanted: Sequence[int], names: Sequence[int]) -> int | None:
    """Find the cell with a statistic's name: the row's first text, unless that is a remark, or one among names."""
    first = next((index for index, cell in enumerate(cells) if cell and not is_number(cell)), 0)
    places = [first, *names] if first <= min(wanted) or not any(cells[:first]) else names
    return next((index for index in places if is_statistic(cells[index])), None)


def _plainly(cells: list[str], at: int, data: Sequence[list[str]], wanted: Sequence[int]) -> bool | None:
    """Whether the row is a summary, where that shows without arithmetic."""
    texts = [cell for cell in cells[:at] + cells[at + 1 :] if not (is_missing(cell) or is_number(cell.rstrip(" %")))]
    if any(_FILE_NAME.fullmatch(cell) or date_readings(cell) for cell in texts):
        return False
    others = [row[at] for row in data[:50] if row[at]]
    if re.fullmatch(_NEVER_A_NAME, words(cells[at])) or cells[at].endswith((":", "=")):
        return True
    nameless = sum(is_number(cell) or bool(date_readings(cell)) for cell in others) >= len(others) / 2
    if data and nameless:
        return True
    needed = [cells[index] for index in wanted if index != at]
    if not any(needed) or any(cell and not is_number(cell) and cell[0].isdecimal() for cell in needed):
        return True
    return False if any(cell in texts for cell in needed) else None


def _work_out(rows: list[Record], labels: dict[int, str], verdicts: Verdicts, used: Sequence[int]) -> None:
    """A summary covers the rows since the last one, or all, with or without those of people who have such names."""
    doubtful = [line for line, verdict in verdicts.items() if verdict is None]
    thorough = {*doubtful[:_MOST_WORKED_OUT], *doubtful[-_MOST_WORKED_OUT:]}
    unlabelled = [cells for line, cells in rows if line not in labels]
    above: list[list[str]] = []
    since = last_summary = 0
    for line, cells in rows:
        if verdicts.get(line, False) is None:
            spans = [above[since:], above, unlabelled] if line in thorough else [above[max(since, len(above) - 50) :]]
            verdicts[line] = any(_works_out(labels[line], cells, span, used) for span in spans) or None
        if verdicts.get(line):
            last_summary = len(above)
        else:
            since = last_summary
            above.append(cells)


def _settle_the_foot(rows: list[Record], labels: dict[int, str], verdicts: Verdicts, used: Sequence[int]) -> None:
    """Mark the summary rows at a table's end.

    Under the last row of data, a summary may be out of date. All that follows the first is one too.
    """
    foot = list(takewhile(lambda row: row[0] in labels and verdicts[row[0]] is not False, reversed(rows)))[::-1]
    data, begun = [cells for line, cells in rows[: len(rows) - len(foot)] if not verdicts.get(line)], False
    for count, (line, cells) in enumerate(foot):
        label = labels[line]
        if not begun and count < _MOST_WORKED_OUT:
            nearly = not re.fullmatch("min|max", label) and _works_out(label, cells, data, used, _OUT_OF_DATE)
            begun = bool(verdicts[line] or nearly or (data and re.fullmatch("sd|sem|cv|n|count", label)))
        verdicts[line] = begun or verdicts[line]
    line, cells = rows[-1]
    if len(data) > 3 and all(is_number(cell) for cell in cells if cell):  # It may have no label at all.
        nameless = any(
            not cell and all(each[at] for each in data[:-1]) for at, cell in enumerate(cells) if at not in used
        )
        verdicts[line] = _works_out("sum mean" if nameless else "sum", cells, data[:-1], used)


def without_summaries(
    header: list[str], rows: list[Record], wanted: Sequence[int], used: Sequence[int], notes: list[str]
) -> list[Record]:
    """Leave out rows of totals and means.

    `wanted` are the columns that every row needs, and `used` all that are read. Each doubtful row gets a note.
    """
    names = [index for index, name in enumerate(header) if role_of(name) in ("id", "name")]
    places = {line: at for line, cells in rows if (at := _label(cells, wanted, names)) is not None}
    labels = {line: words(cells[places[line]]) for line, cells in rows if line in places}
    data = [cells for line, cells in rows if line not in places]
    verdicts = {line: _plainly(cells, places[line], data, wanted) for line, cells in rows if line in places}
    if rows:
        _work_out(rows, labels, verdicts, used)
        _settle_the_foot(rows, labels, verdicts, used)
    for line, cells in rows:
        if verdicts.get(line):
            notes.append(f"Line {line} sums up other rows and was skipped: {shown(' '.join(cells).strip())}.")
        elif verdicts.get(line, False) is None:
            notes.append(f"Line {line}, {shown(cells[places[line]])}, does not sum up other rows, so it was kept.")
    return [(line, cells) for line, cells in rows if not verdicts.get(line)]
