"""The office's tables. What they hold depends on which packets came, and not on their order.

A `body` is a record's JSON. Where several packets hold the same record, the one of highest `rank` stands. A record that
is deleted keeps its row with no body, so that an older packet cannot bring it back.
"""

import sqlite3
from pathlib import Path

from edge.errors import InputError

FORMAT_VERSION = 1

_SCHEMA = f"""BEGIN;
CREATE TABLE station_keys (station TEXT, key TEXT, accepted INTEGER, PRIMARY KEY (station, key));
CREATE TABLE packets (sha256 TEXT PRIMARY KEY, station TEXT, key TEXT, received TEXT, header TEXT);

CREATE TABLE consents (consent TEXT PRIMARY KEY, rank TEXT, body TEXT);
-- Each hashed code and record that a consent has ever gone by, and each station that has sent it.
CREATE TABLE names (consent TEXT, name TEXT, PRIMARY KEY (consent, name)) WITHOUT ROWID;
CREATE TABLE senders (consent TEXT, station TEXT, PRIMARY KEY (consent, station)) WITHOUT ROWID;
-- The time is NULL where the station's clock was not certain.
CREATE TABLE withdrawals (consent TEXT, time TEXT);
CREATE UNIQUE INDEX withdrawals_once ON withdrawals (consent, coalesce(time, ''));

CREATE TABLE rounds (uuid TEXT PRIMARY KEY, rank TEXT, consent TEXT, station TEXT, body TEXT);
CREATE INDEX rounds_by_consent ON rounds (consent);
-- Every version of a finger prick is kept. Two copies of a station can give one revision two values.
CREATE TABLE pricks (
    uuid TEXT, revision INTEGER, first_packet TEXT, rank TEXT, consent TEXT, round TEXT, body TEXT,
    PRIMARY KEY (uuid, revision, first_packet)
);
CREATE INDEX pricks_by_consent ON pricks (consent);
CREATE TABLE moved_from (round TEXT PRIMARY KEY) WITHOUT ROWID;
CREATE TABLE controls (uuid TEXT PRIMARY KEY, rank TEXT, station TEXT, body TEXT);

-- It has a row from a deletion until the file has been rewritten and the recordings are gone.
CREATE TABLE unscrubbed (waiting INTEGER PRIMARY KEY);
CREATE TRIGGER consent_deleted AFTER UPDATE OF body ON consents WHEN old.body NOT NULL AND new.body IS NULL
BEGIN INSERT INTO unscrubbed SELECT 1 WHERE NOT EXISTS (SELECT 1 FROM unscrubbed); END;
CREATE TRIGGER round_deleted AFTER UPDATE OF body ON rounds WHEN old.body NOT NULL AND new.body IS NULL
BEGIN INSERT INTO unscrubbed SELECT 1 WHERE NOT EXISTS (SELECT 1 FROM unscrubbed); END;
CREATE TRIGGER prick_deleted AFTER UPDATE OF body ON pricks WHEN old.body NOT NULL AND new.body IS NULL
BEGIN INSERT INTO unscrubbed SELECT 1 WHERE NOT EXISTS (SELECT 1 FROM unscrubbed); END;
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;"""


def connect(path: Path) -> sqlite3.Connection:
    """Open the file, and make it if it is missing. `with connection:` is then one transaction."""
    path.touch(0o600)
    connection = sqlite3.connect(path)
    try:
        connection.executescript("PRAGMA secure_delete = ON; PRAGMA cache_size = -65536")
        version = connection.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            raise InputError(
                "newer_format", f"{path} has format {version}, which is newer than this release; upgrade glucoedge."
            )
        if not version:
            connection.executescript(_SCHEMA)
    except BaseException:
        connection.close()
        raise
    return connection
