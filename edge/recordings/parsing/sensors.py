"""Rows of several sensors in one file, with a column that says whose each row is."""

import re
from dataclasses import dataclass, replace

from edge.errors import InputError
from edge.recordings.columns import best_named, describe, named_column, signal_candidates
from edge.recordings.names import role
from edge.recordings.opened import OpenedFile
from edge.recordings.parsing.layout import Layout
from edge.tables.cells import name_key, number, shown

_MOST_SENSORS = 8
_ROWS = 1000
_FEWEST_TURNS = 10


@dataclass(frozen=True)
class Sensors:
    layout: Layout
    column: int
    names: tuple[str, ...]

    def rows_of(self, sensor: str, lines: list[str]) -> list[str]:
        """Keep one sensor's lines."""
        others, split, at = set(self.names) - {sensor}, self.layout.dialect.cells, self.column
        return [line for line in lines if "".join(split(line)[at : at + 1]).strip() not in others]

    def layout_of(self, sensor: str) -> Layout:
        rows = [row for row in self.layout.sample if row[self.column].strip() == sensor]
        return replace(self.layout, sample=rows or self.layout.sample)

    def choose(self, file: OpenedFile) -> tuple[int, str]:
        """The signal's column and sensor. `--column` may name either, or both as `COLUMN:SENSOR`."""
        keys, asked = {name_key(name): name for name in self.names}, str(file.column or "")
        column, _, wanted = asked.rpartition(":")
        if name_key(wanted) not in keys or (not column and wanted.isdecimal()):
            column, wanted = asked, ""
        likeliest = [self.names[index] for index in best_named(self.names, list(range(len(self.names))))]
        unknown = [name for name in self.names if role(name) != "other"]
        sensors = [keys[name_key(wanted)]] if wanted else likeliest or unknown or list(self.names)
        if column:
            columns, sensors = [named_column(file.path, self.layout.names, column)], sensors[:1]
        else:
            columns = [index for index in signal_candidates(self.layout_of(sensors[0])) if index != self.column]
        whose = f"{describe(self.layout.names, self.column)} names {len(self.names)} sensors that take turns"
        if len(columns) * len(sensors) != 1 or self.layout.kinds[columns[0]] != "number":
            choices = [index for index in columns if self.layout.kinds[index] == "number"]
            listed = ", ".join(f"{index + 1}:{sensor}" for sensor in sensors for index in choices[:8])
            raise InputError(
                "column_needed",
                f"In {file.path}, {whose}; give --column COLUMN:SENSOR{f', with one of: {listed}' * bool(listed)}.",
            )
        file.notes.append(
            f"The signal is {describe(self.layout.names, columns[0])} of sensor {shown(sensors[0])}, since {whose}; "
            "--column COLUMN:SENSOR takes another."
        )
        return columns[0], sensors[0]


def _jumps_with(labels: list[str], values: list[float | None]) -> bool:
    """Whether a row, where the label changes, is far closer to the last with its own label than to the one before."""
    last: dict[str, float] = {}
    before, turns = ("", 0.0), []
    for label, value in zip(labels, values, strict=True):
        if value is not None:
            if label != before[0] and label in last:
                turns.append(abs(value - before[1]) > 2 * abs(value - last[label]))
            last[label], before = value, (label, value)
    return len(turns) >= _FEWEST_TURNS and sum(turns) > 0.75 * len(turns) and len(set(values)) > 2 * _MOST_SENSORS


def refuse_packets(file: OpenedFile, lines: list[str]) -> None:
    """Refuse lines that each hold several samples, and say how many in one of their first cells, as EmotiBit's do."""
    rows = [row for line in lines[-_ROWS:] if len(row := re.split(r"[,;\t]", line.rstrip(",;\t "))) > 3]
    for at in range(4) if len(rows) > _FEWEST_TURNS else ():
        counted = [(int(row[at]), len(row)) for row in rows if row[at].isdecimal() and len(row[at]) < 4]
        fixed = {width - count for count, width in counted}
        if len(counted) > 0.9 * len(rows) and len(fixed) == 1 and min(fixed) > at and len(set(counted)) > 1:
            raise InputError(
                "bad_table",
                f"{file.path} has several samples on each line, as column {at + 1} says, and such packets are not "
                "read; unpack them to one sample a line, as EmotiBit's DataParser does.",
            )


def find_sensors(lines: list[str], layout: Layout) -> Sensors | None:
    width = len(layout.kinds)
    few = [index for index in range(width) if 1 < len({row[index] for row in layout.sample}) <= _MOST_SENSORS]
    if not few or width == 1 or layout.dialect.interleaved:
        return None
    numeric = [index for index, kind in enumerate(layout.kinds) if kind == "number"]
    rows = [row for row in map(layout.dialect.cells, lines[layout.start :][-_ROWS:]) if len(row) == width]
    signals = [index for index in numeric if index not in few and role(layout.names[index]) != "other"][:8]
    values = [[number(row[index], layout.marks[index]) for row in rows] for index in signals]
    for index in few[:16]:
        labels = [row[index].strip() for row in rows]
        if len(set(labels)) <= 2 * _MOST_SENSORS and any(_jumps_with(labels, each) for each in values):
            names = sorted({label for label in set(labels) if labels.count(label) > 2})
            return Sensors(layout, index, tuple(names)) if len(names) > 1 else None
    return None
