"""Taking packets in. Each is taken whole or not at all, and their order makes no difference."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

from converter.office import recording_files, withdrawals
from converter.office.folder import SECRET_KEY, Office
from edge.errors import GlucoedgeError, InputError, RefusedError
from edge.study.packet import Packet, open_packet
from edge.study.records import Control, PackedPrick, Participant, Round, Withdrawal
from edge.study.signatures import fingerprint


@dataclass(frozen=True)
class Receipt:
    """What became of one file."""

    path: Path
    refusal: GlucoedgeError | None = None
    site: str | None = None
    key: str | None = None
    """The fingerprint of the station's key."""
    repeated: bool = False


def take_packets(office: Office, paths: Iterable[Path], now: datetime, accept_keys: bool = False) -> list[Receipt]:
    """Take all that can be taken. With `accept_keys`, a known station's new key is accepted too."""
    receipts, secret_key = [], (office.folder / SECRET_KEY).read_text("utf-8", "replace")
    try:
        for path in paths:
            try:
                _check_readable(path)
                with open_packet(path, office.terms, secret_key, office.scratch) as packet:
                    receipts.append(_take(office, packet, now, accept_keys))
            except RefusedError as refusal:
                receipts.append(Receipt(path, refusal))
    except InputError as error:
        raise InputError(error.code, f"{office.folder / SECRET_KEY} is damaged; go back to a copy of it.") from None
    with office.connection:
        withdrawals.delete_moved(office.connection)
    withdrawals.scrub(office)
    return receipts


def _check_readable(path: Path) -> None:
    """Read it through once, so that a failing stick is not taken for a fault of the office's own disk."""
    try:
        path.stat()
        if path.is_file():
            with path.open("rb") as file:
                while file.read(1 << 20):
                    pass
    except OSError as error:
        raise RefusedError(
            "unreadable_packet", f"{path} cannot be read ({error.strerror}); check the name and the stick."
        ) from None


def _take(office: Office, packet: Packet, now: datetime, accept_key: bool) -> Receipt:
    connection, station, key = office.connection, str(packet.header.station), packet.public_key
    known = dict(connection.execute("SELECT key, accepted FROM station_keys WHERE station = ?", [station]))
    if known and not (known.get(key) or accept_key):
        with connection:
            connection.execute("INSERT OR IGNORE INTO station_keys VALUES (?, ?, 0)", [station, key])
        raise RefusedError(
            "new_station_key",
            f"{packet.path} comes from a known station under a new key, {fingerprint(key)}; ask the site whether its "
            "station was replaced or restored, and if so give this packet to 'glucoedge study accept'.",
        )
    repeated = bool(connection.execute("SELECT 1 FROM packets WHERE sha256 = ?", [packet.sha256]).fetchone())
    if not repeated:
        with connection:
            connection.execute("INSERT OR REPLACE INTO station_keys VALUES (?, ?, 1)", [station, key])
            row = [packet.sha256, station, key, now.isoformat(), packet.header.model_dump_json()]
            connection.execute("INSERT INTO packets VALUES (?, ?, ?, ?, ?)", row)
            _Merger(office, packet).run()
            withdrawals.delete_ended(connection)
    return Receipt(packet.path, None, packet.header.name, fingerprint(key), repeated)


class _Merger:
    """Adds one packet's records to the tables."""

    def __init__(self, office: Office, packet: Packet) -> None:
        self._office, self._packet, self._execute = office, packet, office.connection.execute
        self._station = str(packet.header.station)
        self._rank = f"{packet.header.sequence:019d} {packet.header.time.timestamp():012.0f} {packet.sha256[:8]}"
        self._ended = withdrawals.ended_consents(office.connection)
        self._consents: dict[str | None, str] = {}

    def run(self) -> None:
        for record in self._packet.records():
            match record:
                case Round():
                    self._round(record)
                case PackedPrick():
                    self._prick(record)
                case Participant():
                    self._participant(record)
                case Withdrawal():
                    self._withdrawal(record)
                case Control():
                    rank = f"{record.revision:019d} {self._rank}"
                    row = {"rank": rank, "station": self._station, "body": record.model_dump_json()}
                    self._keep_latest("controls", {"uuid": str(record.uuid), **row})

    def _participant(self, record: Participant) -> None:
        consent = self._consents[record.record] = str(record.consent)
        self._note(consent, record.record, record.code, *record.merged)
        body = None if consent in self._ended else record.model_dump_json()
        self._keep_latest("consents", {"consent": consent, "rank": self._rank, "body": body})

    def _withdrawal(self, record: Withdrawal) -> None:
        self._note(str(record.consent), record.code)
        time = record.time.astimezone(UTC).isoformat() if record.time_certain and record.time.year > 1970 else None
        self._execute("INSERT OR IGNORE INTO withdrawals VALUES (?, ?)", [str(record.consent), time])

    def _note(self, consent: str, *names: str | None) -> None:
        self._execute("INSERT OR IGNORE INTO senders VALUES (?, ?)", [consent, self._station])
        for name in filter(None, names):
            self._execute("INSERT OR IGNORE INTO names VALUES (?, ?)", [consent, name])

    def _round(self, record: Round) -> None:
        consent, uuid, body = self._consents[record.participant], str(record.uuid), None
        if record.prick_moved:
            self._execute("INSERT OR IGNORE INTO moved_from VALUES (?)", [uuid])
        if consent not in self._ended:
            if record.recordings:
                recording_files.keep(self._office.recordings_of(record.uuid), record.recordings)
                simulated = record.simulated or any(each.simulated for each in record.recordings)
                record = record.model_copy(update={"simulated": simulated, "recordings": ()})
            body = record.model_dump_json()
        row = {"uuid": uuid, "rank": self._rank, "consent": consent, "station": self._station, "body": body}
        self._keep_latest("rounds", row)

    def _prick(self, record: PackedPrick) -> None:
        consent, body = self._consents.get(record.participant), record.model_dump_json()
        key = [str(record.uuid), record.revision]
        same = "uuid = ? AND revision = ? AND consent IS ? AND round IS ? AND (body = ? OR body IS NULL)"
        round_uuid = record.round and str(record.round)
        query = f"UPDATE pricks SET rank = max(rank, ?) WHERE {same}"
        if not self._execute(query, [self._rank, *key, consent, round_uuid, body]).rowcount:
            kept = body if consent and consent not in self._ended else None
            row = [*key, self._packet.sha256[:16], self._rank, consent, round_uuid, kept]
            self._execute("INSERT OR IGNORE INTO pricks VALUES (?, ?, ?, ?, ?, ?, ?)", row)

    def _keep_latest(self, table: str, row: dict[str, str | None]) -> None:
        self._execute(_upsert(table, *row), list(row.values()))


@cache
def _upsert(table: str, key: str, *columns: str) -> str:
    changes = ", ".join(f"{name} = excluded.{name}" for name in columns)
    return f"""INSERT INTO {table} ({key}, {", ".join(columns)}) VALUES (?{", ?" * len(columns)})
        ON CONFLICT ({key}) DO UPDATE SET {changes} WHERE excluded.rank > {table}.rank"""
