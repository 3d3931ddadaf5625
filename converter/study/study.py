"""A checked study. It keeps each recording's hash but not its samples, so that memory does not grow with it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from converter.study.table import Finding, StudyRow, find_table, read_study
from edge.errors import InputError
from edge.methods.replicate import Replicate, check_preprocessing, prepare
from edge.recordings.reader import check_options, read_recording
from edge.recordings.source import PolarityChoice
from edge.signal.pulses import DEFAULT_DETECTOR
from edge.signal.recording import Recording
from edge.tables.cells import plain
from edge.tables.dates import DateOrder
from edge.units import Unit

_ROUND_S = 120


@dataclass(frozen=True)
class ReadOptions:
    """How to read the table and the recordings, where they do not say for themselves."""

    unit: Unit | None = None
    date_order: DateOrder | None = None
    rate_hz: float | None = None
    column: str | None = None
    polarity: PolarityChoice = "auto"
    detector: str = DEFAULT_DETECTOR
    roles: tuple[str, ...] = ()
    """Of the table's columns, each as HEADER=ROLE."""

    def recordings(self, path: Path, as_round: bool = False) -> tuple[Recording, ...]:
        """The file's recording. `as_round`, one of two minutes or more gives its two halves."""
        recording = read_recording(path, rate_hz=self.rate_hz, column=self.column, polarity=self.polarity)
        return recording.halves() if as_round and round(recording.duration_s) >= _ROUND_S else (recording,)

    def replicate(self, path: Path) -> Replicate:
        return prepare(self.recordings(path)[0], self.detector)

    def replicates(self, row: StudyRow, path: Path) -> list[Replicate]:
        """Those in one of a row's files."""
        return [prepare(each, self.detector) for each in self.recordings(path, bool(row.day) and not row.files[1:])]


@dataclass(frozen=True)
class StudyRound(StudyRow):
    """A row whose recordings were read and found usable."""

    digests: tuple[str, ...]
    shortest_s: float
    simulated: bool
    site: str | None = None
    """Whose table the row is in, where several are read together."""

    @property
    def place(self) -> str:
        return f"line {self.line}" + (f" of {self.site}" if self.site else "")

    @property
    def whole(self) -> bool:
        """Whether the round has a date and two replicates, as both papers' methods need."""
        return self.day is not None and len(self.digests) == 2


People = dict[str, list[StudyRound]]
"""Each person's rounds, oldest first."""
Loaded = tuple[Replicate, ...]


@dataclass(frozen=True)
class Study:
    table: Path
    reading: ReadOptions
    people: People
    left_out: list[Finding]
    notes: list[str]
    sites: dict[str, Path] = field(default_factory=dict)
    """Each site's table, where several were pooled. `table` is then the first."""
    lacking: dict[str, str] = field(default_factory=dict)
    """What to do about each column that the methods need and the table lacks, by its key."""

    @property
    def simulated(self) -> bool:
        return any(each.simulated for rounds in self.people.values() for each in rounds)

    def whole_rounds(self) -> People:
        """Each person's whole rounds, one a day: a second on the same day would flatter every held-out score."""
        firsts = {
            person: list({each.day: each for each in reversed(rounds) if each.whole}.values())[::-1]
            for person, rounds in self.people.items()
        }
        return {person: rounds for person, rounds in firsts.items() if rounds}

    def next_step(self, otherwise: str, person: str | None = None, hba1c: bool = False) -> str:
        """What to do about too few rounds: mend the table if that is the cause, and only `otherwise` record more."""
        keys = ("person", "date", "file_2", *["hba1c"] * hba1c)
        if steps := [self.lacking[key] for key in keys if key in self.lacking]:
            return "; ".join(steps)
        rounds = [each for name, own in self.people.items() if person in (None, name) for each in own]
        blanks = {
            "date": sum(each.day is None for each in rounds),
            "second recording": sum(len(each.digests) < 2 for each in rounds),
            "HbA1c": hba1c * sum(each.hba1c_percent is None and each.medication == "none" for each in rounds),
        }
        said = [f"the {what} that is blank in {count} of the rows" for what, count in blanks.items() if count]
        if said:
            return f"first fill in {' and '.join(said)}"
        if hba1c and (medicated := sum(each.medication != "none" for each in rounds)):
            return f"{medicated} of the rows count as medicated, as any text but none or no does, and cannot be used"
        return otherwise

    def load(self, each: StudyRound) -> Loaded:
        replicates = tuple(one for file in each.files for one in self.reading.replicates(each, file))
        if tuple(replicate.digest for replicate in replicates) != each.digests:
            raise InputError("study_changed", f"The recordings of {each.place} changed meanwhile; start again.")
        return replicates


class StudyError(InputError):
    """The message lists every problem, a line each."""

    def __init__(self, table: Path, problems: Sequence[Finding]) -> None:
        self.problems = sorted(problems, key=lambda problem: problem.line)
        listing = "".join(f"\n  {problem}" for problem in self.problems)
        count = f"{len(problems)} problem{'s' * (len(problems) != 1)}"
        super().__init__("bad_study", f"{table} has {count}; correct the rows below and run this again.{listing}")


def open_study(
    path: Path, reading: ReadOptions, track: Callable[[Sequence[StudyRow]], Iterable[StudyRow]] = iter
) -> Study:
    """Read the table and every recording. Mistakes raise `StudyError`; rows that merely cannot be used are left out."""
    check_options(reading.rate_hz, reading.polarity)
    check_preprocessing(reading.detector)
    table = find_table(path)
    found = read_study(table, reading.unit, reading.date_order, reading.roles)
    entries, problems = found.entries, found.problems
    people: People = {}
    left_out: list[Finding] = []
    first_seen: dict[str, int] = {}
    for entry in track(entries):
        replicates = _read(entry, reading, problems, left_out)
        if not replicates or len(replicates) < len(entry.files):
            continue
        files = entry.files * (len(replicates) // len(entry.files))
        if reason := _unfit(replace(entry, files=files), replicates):
            left_out.append(Finding(entry.line, reason))
            continue
        for file, replicate in zip(files, replicates, strict=True):
            if replicate.digest in first_seen:
                twin = f"{file.name} holds the same samples as a recording on line {first_seen[replicate.digest]}"
                problems.append(Finding(entry.line, f"{twin}, so a model could be tested on its own data; remove one."))
            first_seen.setdefault(replicate.digest, entry.line)
        checked = StudyRound(
            **vars(replace(entry, references_mgdl=entry.pricks_mgdl) if files[1:] else entry),
            digests=tuple(replicate.digest for replicate in replicates),
            shortest_s=min(replicate.duration_s for replicate in replicates),
            simulated=any(replicate.simulated for replicate in replicates),
        )
        people.setdefault(entry.person, []).append(checked)
    problems += _look_alikes(entries)
    if problems:
        raise StudyError(table, problems)
    if not people:
        why = f" ({left_out[0]})" if left_out else ""
        raise InputError("empty_study", f"{table} has no usable round{why}; check the table and the recordings.")
    for rounds in people.values():
        rounds.sort(key=lambda each: (each.day.toordinal() if each.day else 0, each.line))
    if halved := sum(len(each.digests) > len(each.files) for rounds in people.values() for each in rounds):
        found.notes.append(
            f"In {halved} of the rows, the halves of one file of two minutes or more are the replicates."
        )
        found.lacking.pop("file_2", None)
    elif "file_2" in found.lacking:
        found.lacking["file_2"] += ", or record two minutes in one file"
    study = Study(table, reading, dict(sorted(people.items())), left_out, found.notes, lacking=found.lacking)
    return replace(study, left_out=sorted([*left_out, *_passed_over(study)], key=lambda finding: finding.line))


def _passed_over(study: Study) -> list[Finding]:
    """Rows that the papers' methods will not use. A study with no whole round at all is not meant for them."""
    kept = {each.line for rounds in study.whole_rounds().values() for each in rounds}

    def why(each: StudyRound) -> str:
        if each.whole:
            return "This person already has a round on that day."
        return f"Both methods need {'a second replicate' if each.day else 'a date'}."

    rounds = (each for rounds in study.people.values() for each in rounds)
    return [Finding(each.line, why(each)) for each in rounds if kept and each.line not in kept]


def _read(entry: StudyRow, reading: ReadOptions, problems: list[Finding], left_out: list[Finding]) -> list[Replicate]:
    replicates = []
    for file in entry.files:
        try:
            replicates += reading.replicates(entry, file)
        except InputError as error:
            # One sitting with a dead sensor is no mistake in the table.
            (left_out if error.code == "no_signal" else problems).append(Finding(entry.line, error.message))
    return replicates


def _unfit(entry: StudyRow, replicates: list[Replicate]) -> str | None:
    if entry.unscored:
        return entry.unscored
    if not entry.fasting:
        return "The person was not fasting."
    for file, replicate in zip(entry.files, replicates, strict=True):
        if not replicate.usable:
            return f"{file.name} is not a usable pulse ({', '.join(replicate.reasons)})."
    return None


def _bare(person: str) -> str:
    return "".join(plain(person).casefold().split()).rstrip(".")


def _look_alikes(entries: list[StudyRow]) -> list[Finding]:
    """Find IDs that are probably one person's.

    One person under two spellings would be split between training and testing.
    """
    spellings: dict[str, str] = {}
    return [
        Finding(entry.line, f"{entry.person!r} differs from {first!r} only in how it is typed; spell them alike.")
        for entry in entries
        if (first := spellings.setdefault(_bare(entry.person), entry.person)) != entry.person
    ]
