"""Deleting whoever withdrew, at every site that they attend, and for good.

A withdrawal ends its own consent, and every other that shares a code or a record with it, unless that one is known to
be later. All that stays of an ended consent is random IDs, its hashed code and record, and the withdrawal's time.
"""

from collections import defaultdict
from datetime import datetime
from sqlite3 import Connection

from converter.office.folder import Office
from converter.office.linking import linked
from edge.study.records import Participant


def ended_consents(connection: Connection) -> set[str]:
    withdrawn = defaultdict[str, list[datetime | None]](list)
    for consent, time in connection.execute("SELECT consent, time FROM withdrawals"):
        withdrawn[consent].append(time and datetime.fromisoformat(time))
    if not withdrawn:
        return set()
    ended = {*withdrawn, *(row[0] for row in connection.execute("SELECT consent FROM consents WHERE body IS NULL"))}
    for consents in linked(connection.execute("SELECT consent, name FROM names")):
        if withdrawals := [(each, time) for each in consents for time in withdrawn.get(each, [])]:
            for consent in set(consents) - ended:
                body = connection.execute("SELECT body FROM consents WHERE consent = ?", [consent]).fetchone()[0]
                if not all(_is_later(Participant.model_validate_json(body), *each) for each in withdrawals):
                    ended.add(consent)
    return ended


def _is_later(given: Participant, withdrawn: str, time: datetime | None) -> bool:
    return withdrawn in map(str, given.follows) or (given.time_certain and time is not None and given.time > time)


def delete_ended(connection: Connection) -> None:
    ended = [[each] for each in ended_consents(connection)]
    for table in ("consents", "rounds", "pricks"):
        connection.executemany(f"UPDATE {table} SET body = NULL WHERE consent = ? AND body NOT NULL", ended)


def delete_moved(connection: Connection) -> None:
    """Delete what a finger prick said before it was moved, since it may now be someone's who gave no consent."""
    several = "uuid IN (SELECT uuid FROM pricks GROUP BY uuid HAVING count(*) > 1)"
    later = "SELECT 1 FROM pricks AS later WHERE later.uuid = pricks.uuid AND later.revision > pricks.revision"
    elsewhere = "later.round IS NOT pricks.round"
    connection.execute(
        f"""INSERT OR IGNORE INTO moved_from SELECT round FROM pricks
        WHERE {several} AND round NOT NULL AND EXISTS ({later} AND {elsewhere})"""
    )
    connection.execute(
        f"""UPDATE pricks SET body = NULL
        WHERE {several} AND body NOT NULL AND EXISTS ({later} AND ({elsewhere} OR later.body IS NULL))"""
    )


def scrub(office: Office) -> None:
    """Remove the recordings of rounds that are not kept, and after a deletion rewrite the database's file."""
    connection = office.connection
    for path in office.recordings.iterdir():
        if not connection.execute("SELECT 1 FROM rounds WHERE uuid = ? AND body NOT NULL", [path.name]).fetchone():
            path.unlink()
    if connection.execute("SELECT 1 FROM unscrubbed").fetchone():
        connection.execute("VACUUM")
        with connection:
            connection.execute("DELETE FROM unscrubbed")
