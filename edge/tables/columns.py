"""Gives each column of a table its role, or a doubt. Imports, studies and pairs all read their columns here.

A column is taken unasked only if we know its header whole, and it has no rival. One that is left unread is a doubt
too, unless its header or its cells rule out that it changes what a row means.
"""

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import cast

from edge.errors import InputError
from edge.spelling import folded
from edge.tables import headers, values
from edge.tables.cells import is_number, name_key, shown
from edge.tables.dates import date_readings
from edge.tables.days import time_of_day
from edge.tables.glucose import scale_named
from edge.tables.grid import Grid
from edge.tables.headers import Column, Role, core, fasting_named, is_vague, role_of, suspected_role, words
from edge.tables.mapping import ColumnMap
from edge.tables.summaries import is_statistic
from edge.tables.terms import names_insulin

_SAMPLE = 500
_NAME_PART = re.compile(r"first|given|middle|last|family|other|sur|fore|prenom|apellido|vor|nach")
_BARE_PERSON = re.compile(r"(?!.*(nam|nom|apell))[a-z]+")
"""Such as Patient, which beside a name is the ID."""
_NO_READING = re.compile(r".*control (solution|test|l? ?\d).*|qc\b.*|void(ed)?|entered in error")
_OTHER_TEST = re.compile(rf"(\w+ )?({headers.OTHER_TESTS})")
_READERS: dict[Role, Callable[[str], object]] = {
    "test": values.kind_of_test,
    "status": values.status,
    "leave_out": values.tick,
}


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether a column only numbers the rows, as 1, 2, 3 or R07, R08, R09 do, in any order and with a few deleted."""
    found = [each for cell in cells if (each := re.fullmatch(r"(\D*)(\d{1,9})(\.0?)?", cell))]
    numbers, prefixes = {int(each[2]) for each in found}, {each[1] for each in found}
    return len(numbers) == len(cells) >= 3 and len(prefixes) == 1 and max(numbers) - min(numbers) < 2 * len(cells)


def _is_date(cell: str) -> bool:
    return not is_number(cell) and any(day.year > 1904 for day in date_readings(cell).values())


class MappedSheet:
    """A table with its columns' roles, and the rows that pass its filters."""

    def __init__(
        self,
        grid: Grid,
        said: ColumnMap,
        roles: Collection[str],
        known: Callable[[str], Role] = role_of,
        wary: bool = True,
    ) -> None:
        """`roles` are those that the caller reads. Unless `wary`, an unread column is doubted only for its words."""
        wanted = {at: set(map(folded, kept)) for at, kept in said.only.items()}
        rows = [row for row in grid.rows if all(folded(row[1][at]) in kept for at, kept in wanted.items())]
        self.grid, self._roles, self._wary = replace(grid, rows=rows), roles, wary
        self.columns = [
            Column(at, name, cast(Role, said.roles.get(at) or known(name)), given=at in said.roles)
            for at, name in enumerate(grid.header)
        ]
        for at, column in enumerate(self.columns):
            column.values, column.only = list(dict.fromkeys(filter(None, grid.cells(at))))[:30], said.only.get(at, ())
        whole = replace(grid, rows=[row for row in rows if row[0] not in grid.overlong])
        self._samples = [
            [cell for cell in list(dict.fromkeys(whole.cells(at)))[:_SAMPLE] if not values.is_blank(cell)]
            for at in range(len(grid.header))
        ]
        unread = [each for each in self.columns if each.role == "ignored" and not each.given]
        for column in self.columns:
            if column.role not in roles:
                column.role = "ignored"
            elif not column.given:
                self._check_cells(column)
        self._settle_people()
        for role in ("id", "zone"):
            self.settle_rivals(self.having(role))
        for column in unread:
            self._doubt_unread(column)

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def share(self, column: Column, fits: Callable[[str], object]) -> float:
        """The share of the column's different values that fit. 0 if it has none."""
        count, cells = 0, self._samples[column.position]
        for cell in cells:
            with suppress(InputError):
                count += bool(fits(cell))
        return count / max(len(cells), 1)

    def settle_rivals(self, rivals: list[Column]) -> list[Column]:
        """Of columns for one thing, keep the one that was given or that is filled. If several stay, each is a doubt."""
        filled = [each for each in rivals if self._samples[each.position]]
        kept = [each for each in rivals if each.given] or filled or rivals[:1]
        for column in rivals:
            if column not in kept:
                column.role, column.detail = "ignored", f"{kept[0].name} is read in its place"
            elif len(kept) > 1:
                column.doubt = f"{' and '.join(shown(each.name) for each in kept[:4])} could each be the {column.role}"
        return kept[:1]

    def _check_cells(self, column: Column) -> None:
        """Check a known header against its cells. `Fasting` may hold readings or ticks, and `Time` dates or meals."""
        role, cells, name = column.role, self._samples[column.position], shown(column.name)
        if not cells:
            return
        if role in ("fasting", "fed") and not values.counts_hours(column.name):
            column.role = "glucose" if self.share(column, lambda cell: (values.decimal(cell) or 0) > 2) > 0.5 else role
        elif role == "glucose" and all(values.tick(cell) is not None for cell in cells):
            named = fasting_named(column.name)
            column.role, column.doubt = "fasting" if named else "fed", f"{name} holds no readings" * (named is None)
        elif role == "time" and self.share(column, _is_date) > 0.5:
            column.role = "date"
        elif role == "time" and not self.share(column, lambda cell: time_of_day("", cell)):
            meals = self.share(column, lambda cell: fasting_named(cell) is not None)
            column.role, column.detail = ("fasting", "") if meals else ("ignored", "it holds no times of day")
        elif role == "date" and "date" not in core(column.name) and not self.share(column, date_readings):
            column.role, column.detail = "ignored", "it holds no dates"
        elif role == "zone" and not self.share(column, lambda cell: re.search(r"(?i)[-+/]|utc|gmt", cell)):
            column.doubt = f"{name} holds no time zones"
        elif role == "unit" and not self.share(column, scale_named):
            column.doubt = f"{name} holds no glucose units"
        elif role == "test" and not self._wary and not self.share(column, values.kind_of_test):
            column.role = "ignored"
        elif role in _READERS and not column.only:
            odd = ", ".join([shown(cell) for cell in cells if _READERS[role](cell) is None][:5])
            column.doubt = f"{name} holds {odd}, so some rows may not be glucose readings" * bool(odd)

    def _settle_people(self) -> None:
        """Choose the ID. One that is new in every row while another column repeats may number visits, not people."""
        names = self.having("name")
        bare = [each for each in names if not each.given and _BARE_PERSON.fullmatch(core(each.name))]
        if bare and names[1:] and not self.having("id"):
            bare[0].role = "id"
        wholes = [each for each in self.having("name") if not _NAME_PART.search(core(each.name))]
        if not all(each.given for each in wholes):
            self.settle_rivals(wholes)
        for column in (each for each in self.having("id") if not each.given):
            rows = [cells for _, cells in self.grid.rows if (own := cells[column.position]) and not is_statistic(own)]
            ids, name = [cells[column.position] for cells in rows], shown(column.name)
            if not len(set(ids)) == len(ids) > 1:
                continue
            counting, vague = counts_rows(ids), is_vague(column.name) or not self._wary
            others = [[each] for each in self.having("id") if each is not column] + [self.having("name")]
            for group in filter(None, others):
                keys = [key for row in rows if (key := name_key(" ".join(row[each.position] for each in group)))]
                other = shown(group[0].name)
                repeats = bool(keys) and counting and len(set(keys)) <= 0.75 * len(keys)
                if repeats and vague and (ids[0].isdecimal() or not self._wary):
                    column.role, column.detail = "ignored", f"it only numbers the rows, since {other} repeats"
                elif repeats or (vague and len(set(keys)) < 0.9 * len(keys)):
                    column.doubt = f"{name} is new in every row while {other} repeats, so it may number visits"
            if column.role == "id" and counting and not self.having("name") and self.having("date"):
                self.grid.notes.append(f"{name} counts up from row to row; check that it numbers people, not visits.")

    def _doubt_unread(self, column: Column) -> None:
        cells, name = self._samples[column.position], shown(column.name or f"#{column.position + 1}")
        remark = headers.REMARKS.search(core(column.name))

        def telling(cell: str) -> bool:
            other_test = values.kind_of_test(cell) == "hba1c" or _OTHER_TEST.fullmatch(words(cell))
            insulin = names_insulin(cell) and "medication" in self._roles
            return bool(_NO_READING.fullmatch(words(cell)) or (not remark and (other_test or insulin)))

        if column.only:
            column.role = "test" if "test" in self._roles and any(map(values.kind_of_test, cells)) else "ignored"
        elif cell := next(filter(telling, cells), None):
            column.doubt = f"{name} holds {shown(cell)}, which may change what its row means"
        elif cells and self._may_bear(column):
            column.doubt = f"{name} is not a header that we know, and it holds {', '.join(map(shown, cells[:3]))}"

    def _may_bear(self, column: Column) -> bool:
        """Whether an unread column may be a rival to one that is read, or tell one kind of row from another."""
        cells, readings = self._samples[column.position], self.having("glucose")
        suspect, numbers = suspected_role(column.name), all(map(is_number, cells))
        if not self.having("id") and re.search(r"(?i)[a-z] (id|uuid|mrn)$", column.name):
            suspect = "id"
        if suspect == "ignored" or (
            suspect in (None, "id") and numbers and counts_rows(self.grid.cells(column.position))
        ):
            return False
        if self.share(column, _is_date) > 0.5:
            suspect = "date"
        elif self.share(column, lambda cell: fasting_named(cell) is not None) > 0.5:
            suspect = "fasting"
        answered = any(each.given for each in self.having(suspect or ""))
        if not self._wary:
            bearing = suspect in self._roles and suspect in ("date", "glucose", "fasting", "hba1c")
            return (bearing and not answered) or (suspect == "medication" and suspect in self._roles)
        if answered and (suspect in ("id", "name", "time", "unit") or (suspect == "date" and not readings[1:])):
            return False
        named = any(not is_vague(each.name) and core(each.name) != "reading" for each in readings)
        if suspect or not (self.having("id") and named):
            return True
        constant = len(self.grid.rows) > 2 and len(set(self.grid.cells(column.position))) == 1
        return not (constant or (numbers and any(len(cell) > 1 for cell in cells)))

    def set_aside(self, cells: list[str]) -> str | None:
        """Why a row is not to be read: it is void, or of another test. Raises for a status that we do not know."""
        for column in self.having("leave_out", "status"):
            cell = cells[column.position]
            ticked = column.role == "leave_out" and not values.is_blank(cell) and values.tick(cell) is not False
            if ticked or (column.role == "status" and values.status(cell) == "void"):
                return f"{column.name} is {shown(cell)}"
            if column.role == "status" and not values.status(cell) and not column.only:
                raise InputError("bad_status", f"{column.name} is {shown(cell)}, which we do not know; filter on it.")
        for column in self.having("test"):
            cell = cells[column.position]
            # With one type for each of several readings, a blank belongs to a reading that was not taken.
            named = cell or (column.given and len(self.having("glucose")) == 1)
            if named and not values.kind_of_test(cell) and not column.only:
                return f"{column.name} is {shown(cell)}"
        return None


def question(doubts: Sequence[Column]) -> str:
    """The doubts about some columns, as sentences with no last full stop."""
    causes = list(dict.fromkeys(each.doubt for each in doubts))
    return ". ".join(causes[:20]) + f". There are {len(causes) - 20} more" * (len(causes) > 20)
