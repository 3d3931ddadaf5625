import sqlite3
from contextlib import closing

import pytest

from edge.errors import FaultError
from edge.measuring.measuring import calibrate
from edge.register import enrolment
from edge.store import database
from tests.stations import PRETEST_ROUND

REBUILD_PEOPLE = """
PRAGMA foreign_keys = ON;
CREATE TABLE new_people (id TEXT PRIMARY KEY, note TEXT) STRICT;
INSERT INTO new_people SELECT id, NULL FROM people {where};
DROP TABLE people;
ALTER TABLE new_people RENAME TO people;
"""


def contents(path):
    with closing(sqlite3.connect(path)) as connection:
        queries = ["PRAGMA user_version", *(f"SELECT count(*) FROM {t}" for t in ("rounds", "recordings", "readings"))]
        return [connection.execute(query).fetchone()[0] for query in queries]


@pytest.fixture
def migrate(station, tmp_path, monkeypatch):
    enrolment.enrol(station, "ana", "oral")
    calibrate(station, "ana", PRETEST_ROUND, 120, "nurse")
    station.close()

    def run(script):
        (tmp_path / "next.sql").write_text(script)
        monkeypatch.setattr(database, "MIGRATIONS", [*database.MIGRATIONS, tmp_path / "next.sql"])
        return database.Database(station.database.path)

    return run


def test_rebuilding_people_keeps_every_round_and_foreign_keys_hold_afterwards(station, migrate):
    version = len(database.MIGRATIONS)
    with closing(migrate(REBUILD_PEOPLE.format(where=""))) as migrated:
        assert contents(station.database.path) == [version + 1, 1, 2, 1]
        with migrated.writing() as connection:
            connection.execute("DELETE FROM people")
    assert contents(station.database.path)[1:] == [0, 0, 0]


@pytest.mark.parametrize(
    "script",
    [
        REBUILD_PEOPLE.format(where="WHERE 0"),
        "DELETE FROM facts;\n",
        "DROP TABLE recordings;\n",
        "UPDATE people SET id = 'other';\n",
    ],
)
def test_a_migration_that_would_lose_records_changes_nothing(station, migrate, script):
    before = contents(station.database.path)
    with pytest.raises(FaultError, match="unchanged"):
        migrate(script)
    assert contents(station.database.path) == before
