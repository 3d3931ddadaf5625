"""Reading the office's rounds with their finger pricks, one person at a time so that memory stays small."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from converter.office.folder import Office
from converter.office.roster import Roster, StudyPerson, StudySite
from edge.grades import Value
from edge.study.controls import ControlState, in_main_result
from edge.study.records import PackedPrick, Round


class PrickEntry(NamedTuple):
    """What a finger prick said at one time."""

    value: Value | None
    fasting: bool
    controls: ControlState
    meter_trusted: bool

    @property
    def counts(self) -> bool:
        return self.value is not None and self.fasting and self.meter_trusted


class Reference(NamedTuple):
    """A finger prick as it stands, with all that it is known to have said."""

    prick: PackedPrick
    entries: list[PrickEntry]
    """Oldest first. The last one stands."""

    @property
    def now(self) -> PrickEntry:
        return self.entries[-1]


@dataclass(frozen=True)
class StudyVisit:
    site: StudySite
    round: Round
    references: list[Reference]
    """The first finger prick, then the second."""
    prick_moved: bool

    @cached_property
    def simulated(self) -> bool:
        return self.round.simulated or any(each.prick.simulated for each in self.references)

    @cached_property
    def reference(self) -> Reference | None:
        """The finger prick that is scored: the first that has ever counted, so that another cannot take its place."""
        counted = (each for each in self.references if any(entry.counts for entry in each.entries))
        return next(counted, self.references[0] if self.references else None)

    def at(self, place: int) -> Reference | None:
        """The first or second finger prick. One that stands goes before one that was withdrawn."""
        own = (each for each in self.references if each.prick.place == place)
        return min(own, key=lambda each: each.now.value is None, default=None)


def has_real_rounds(office: Office) -> bool:
    query = "SELECT 1 FROM rounds WHERE body NOT NULL AND NOT json_extract(body, '$.simulated') LIMIT 1"
    return bool(office.connection.execute(query).fetchone())


def visits_of(office: Office, roster: Roster, person: StudyPerson) -> list[StudyVisit]:
    """Oldest first."""
    execute = office.connection.execute
    theirs = f"consent IN ({', '.join('?' * len(person.consents))}) AND body NOT NULL"
    versions = defaultdict[str, dict[str, list[PackedPrick]]](dict)
    query = f"SELECT round, uuid, body FROM pricks WHERE {theirs} AND round NOT NULL ORDER BY revision, rank"
    for round_uuid, uuid, body in execute(query, person.consents):
        versions[round_uuid].setdefault(uuid, []).append(PackedPrick.model_validate_json(body))
    visits = []
    query = f"SELECT uuid, station, body, uuid IN moved_from FROM rounds WHERE {theirs} ORDER BY uuid"
    for uuid, station, body, moved in execute(query, person.consents):
        site = roster.site_of[station]
        references = [_reference(each, site, office.terms.check_days) for each in versions[uuid].values()]
        references.sort(key=lambda each: (each.prick.place, each.prick.time, each.prick.uuid))
        visits.append(StudyVisit(site, Round.model_validate_json(body), references, bool(moved)))
    return sorted(visits, key=lambda each: each.round.time)


def _reference(versions: list[PackedPrick], site: StudySite, check_days: int | None) -> Reference:
    entries = []
    for each in versions:
        assert each.time is not None
        state = site.checks.state(each.meter, each.lot, each.time)
        said = [*((old.value, old.fasting) for old in each.earlier), (each.value, each.fasting)]
        entries += [PrickEntry(value, fasting, state, in_main_result(state, check_days)) for value, fasting in said]
    return Reference(versions[-1], entries)
