"""Which column of a study names the person. One that only numbers the rows would make a new person of every visit."""

import re
from collections.abc import Sequence

from edge.errors import InputError
from edge.tables.cells import name_key, shown
from edge.tables.grid import Grid
from edge.tables.summaries import is_statistic

_FEWEST_ROWS = 3
_REPEATING = 0.75


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether a column only numbers the rows, as 1, 2, 3 or R07, R08, R09 do, in any order and with a few deleted."""
    found = [re.fullmatch(r"(\D*)(\d{1,9})(\.0?)?", cell) for cell in cells]
    numbers = {int(each[2]) for each in found if each}
    prefixes = {each[1] for each in found if each}
    return (
        len(numbers) == len(cells) >= _FEWEST_ROWS
        and len(prefixes) == 1
        and max(numbers) - min(numbers) < 2 * len(cells)
    )


def person_columns(grid: Grid, groups: list[list[int]]) -> dict[str, int]:
    """Choose from the columns that could name the person, likeliest first. A group is an ID, or the parts of a name."""
    if not groups:
        return {}
    chosen, *rivals = groups
    rows = [cells for _, cells in grid.rows if cells[chosen[0]] and not is_statistic(cells[chosen[0]])]
    ids, name = [cells[chosen[0]] for cells in rows], grid.header[chosen[0]]
    if name_key(name) != "person" and len(set(ids)) == len(ids) >= _FEWEST_ROWS:
        counting = counts_rows(ids)
        for rival in rivals:
            people = [key for cells in rows if (key := name_key(" ".join(cells[index] for index in rival)))]
            other = shown(grid.header[rival[0]])
            if len(set(people)) == len(people):
                continue
            if counting and len(set(people)) <= _REPEATING * len(people):
                grid.notes.append(f"{shown(name)} only numbers the rows, since {other} repeats.")
                chosen = rival
                break
            if len(set(people)) < 0.9 * len(people):
                raise InputError(
                    "doubtful_person",
                    f"In {grid.path}, {shown(name)} is new in every row while {other} repeats; "
                    "rename the one that tells people apart as person.",
                )
            grid.notes.append(f"{other} repeats under different values of {shown(name)}; they count as other people.")
        else:
            if counting:
                grid.notes.append(f"{shown(name)} counts up from row to row; check that it numbers people, not visits.")
    return {"person" + f"_{count}" * (count > 1): index for count, index in enumerate(chosen, 1)}
