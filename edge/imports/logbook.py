"""What a spreadsheet says, before it is compared with the station."""

from dataclasses import dataclass, field
from datetime import date, time
from typing import Literal, NamedTuple

from edge.grades import Value
from edge.store.people import FollowUpStatus, Medication
from edge.tables.dates import DateOrder
from edge.tables.days import CalendarName
from edge.tables.headers import Column
from edge.tables.mapping import ColumnMap
from edge.units import Unit

Question = Literal["column", "person", "calendar", "unit", "date_order", "medication", "readings"]


@dataclass(frozen=True)
class Choices:
    """The operator's word on what the file leaves open."""

    unit: Unit | None = None
    date_order: DateOrder | None = None
    medication: Medication | None = None
    """Of new people for whom the file gives none."""
    fasting: bool = False
    """Of readings for which the file does not say."""
    skip_problems: bool = False
    columns: tuple[str, ...] = ()
    """Each is HEADER=ROLE."""
    only: tuple[str, ...] = ()
    """Each is HEADER=VALUE. A row is read if it has one of the values of each column that is named."""
    person: str | None = None
    """The ID of the one person whose file this is, where no column says."""
    calendar: CalendarName | None = None


class SheetRow(NamedTuple):
    sheet: str
    line: int

    def __str__(self) -> str:
        return f"{self.sheet}, line {self.line}" if self.sheet else f"line {self.line}"


class ImportFinding(NamedTuple):
    place: SheetRow
    message: str


class LogbookReading(NamedTuple):
    place: SheetRow
    day: date
    at: time | None
    value: Value
    fasting: bool


@dataclass
class Listed:
    """One person, gathered from all of their rows."""

    place: SheetRow
    id: str
    name: str = ""
    readings: list[LogbookReading] = field(default_factory=list)
    medications: list[tuple[date | None, Medication | None]] = field(default_factory=list)
    """With None for a text that was not understood."""
    hba1c: list[tuple[date | None, float]] = field(default_factory=list)
    status: FollowUpStatus = "active"
    names: set[str] = field(default_factory=set)
    traits: dict[str, tuple[str, date | None]] = field(default_factory=dict)
    """The first sex, age or date of birth that was given, by its header, with the day of its row."""


@dataclass
class Logbook:
    people: dict[str, Listed] = field(default_factory=dict)
    """By folded ID."""
    columns: list[tuple[str, Column]] = field(default_factory=list)
    """Each with its sheet's name."""
    medication_words: dict[str, Medication | None] = field(default_factory=dict)
    fasting_unstated: int = 0
    questions: dict[Question, str] = field(default_factory=dict)
    """Nothing is stored while one is open."""
    problems: list[ImportFinding] = field(default_factory=list)
    """Rows that cannot be read. None of such a row is in `people`."""
    warnings: list[ImportFinding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    causes: dict[Question, str] = field(default_factory=dict)
    """Of each question, without the command's option that answers it."""
    mappings: dict[str, ColumnMap] = field(default_factory=dict)
    """To keep for the next file, by the signature of their headers."""
    filtered_out: int = 0
    """Rows that a filter, a status or the name of their test left out."""
    has_readings: bool = False
    """Some cell of a column of readings is filled."""

    def ask(self, topic: Question, cause: str, remedy: str) -> None:
        if topic not in self.questions:
            self.questions[topic], self.causes[topic] = f"{cause}; {remedy}.", f"{cause}."
