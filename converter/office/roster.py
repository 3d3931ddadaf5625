"""Who the sites and the people are, once replaced stations and people at two sites have been joined up."""

import unicodedata
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import groupby
from sqlite3 import Connection

from converter.office.folder import Office
from converter.office.linking import linked
from edge.study.controls import MeterChecks
from edge.study.fields import FieldValue
from edge.study.records import Control, Header, Participant
from edge.study.signatures import fingerprint


@dataclass(frozen=True, eq=False)
class StudySite:
    name: str
    """Its station's latest name. Sites of one name also get the start of their station's UUID."""
    stations: list[str]
    """Several where a new station took over another's records."""
    header: Header
    """Of its latest packet."""
    received: datetime
    key: str
    packets: int
    left: datetime | None
    """When it last left the study, even if it has joined again."""
    waiting_keys: list[str]
    ended_elsewhere: bool
    """Its latest packet has someone who withdrew at another site."""
    controls: list[Control]
    checks: MeterChecks


@dataclass(frozen=True, eq=False)
class StudyPerson:
    """Someone whose consent stands."""

    id: str
    consents: list[str]
    sites: list[StudySite]
    fields: dict[str, FieldValue]
    medication: str
    first_consent: datetime

    @property
    def age(self) -> int | None:
        """In the year of their consent."""
        born = self.fields.get("year_of_birth")
        return int(age) if born and 0 <= (age := self.first_consent.year - int(born)) <= 125 else None


@dataclass(frozen=True)
class Roster:
    sites: list[StudySite]
    people: list[StudyPerson]
    withdrawn: int
    """People who withdrew and have not consented again. One with no code counts once for each consent."""
    site_of: dict[str, StudySite]
    """By a station's UUID."""


def roster_of(office: Office) -> Roster:
    connection = office.connection
    senders = connection.execute("SELECT station, consent FROM senders").fetchall()
    stations = connection.execute("SELECT DISTINCT station, station FROM packets").fetchall()
    sites = [_site(office, each) for each in linked([*senders, *stations])]
    uses = Counter(each.name for each in sites)
    sites = [
        replace(each, name=f"{each.name} ({each.stations[0][:8]})") if uses[each.name] > 1 else each for each in sites
    ]
    site_of = {station: site for site in sites for station in site.stations}
    people = _people(connection, {consent: site_of[station] for station, consent in senders})
    standing = {consent for person in people for consent in person.consents}
    ever = linked(connection.execute("SELECT consent, name FROM names UNION SELECT consent, consent FROM senders"))
    return Roster(sites, people, sum(map(standing.isdisjoint, ever)), site_of)


def _site(office: Office, stations: list[str]) -> StudySite:
    execute, among = office.connection.execute, f"station IN ({', '.join('?' * len(stations))})"
    rows = execute(f"SELECT key, header, received, sha256 FROM packets WHERE {among} ORDER BY key, sha256", stations)
    packets = [(key, Header.model_validate_json(header), received, sha256) for key, header, received, sha256 in rows]
    # A replaced station may count its packets from an older backup, so only the clocks can put two keys in order.
    by_key = groupby(packets, lambda each: each[0])
    lasts = [max(own, key=lambda each: (each[1].sequence, each[1].time)) for _, own in by_key]
    key, header, received, sha256 = max(lasts, key=lambda each: (each[1].time, each[1].sequence))
    bodies = execute(f"SELECT body FROM controls WHERE {among} ORDER BY uuid", stations)
    controls = [Control.model_validate_json(body) for (body,) in bodies]
    waiting = execute(f"SELECT key FROM station_keys WHERE {among} AND NOT accepted ORDER BY key", stations)
    elsewhere = """SELECT 1 FROM consents WHERE body IS NULL AND rank LIKE ?
        AND consent NOT IN (SELECT consent FROM withdrawals)"""
    return StudySite(
        "".join(
            each if unicodedata.category(each)[0] != "C" or each in "\u200c\u200d" else " " for each in header.name
        ),
        stations,
        header,
        datetime.fromisoformat(received),
        fingerprint(key),
        len(packets),
        max((each[1].left for each in packets if each[1].left), default=None),
        [fingerprint(each) for (each,) in waiting],
        bool(execute(elsewhere, [f"% {sha256[:8]}"]).fetchone()),
        controls,
        MeterChecks(controls, office.terms.check_days),
    )


def _people(connection: Connection, site_of_consent: dict[str, StudySite]) -> list[StudyPerson]:
    """Join records by the code that each has now, so that mending a mistyped one parts two people again."""
    by_record = defaultdict[str, list[Participant]](list)
    for (body,) in connection.execute("SELECT body FROM consents WHERE body NOT NULL ORDER BY rank, consent"):
        each = Participant.model_validate_json(body)
        by_record[each.record].append(each)
    marks = ((record, mark) for record, own in by_record.items() for mark in (record, own[-1].code, *own[-1].merged))
    people = []
    for records in linked((record, mark) for record, mark in marks if mark):
        given = sorted((each for record in records for each in by_record[record]), key=lambda each: each.time)
        consents = [str(each.consent) for each in given]
        sites = list(dict.fromkeys(site_of_consent[each] for each in consents))
        fields = {name: value for each in given for name, value in each.fields.items()}
        people.append(
            StudyPerson(f"anon-{records[0][:16]}", consents, sites, fields, given[-1].medication, given[0].time)
        )
    return people
