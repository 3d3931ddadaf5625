-- A `uuid` names a record outside this database. Row numbers never leave it, since a card restored from an old image
-- would hand them out again.

CREATE TABLE station (uuid TEXT NOT NULL) STRICT;

CREATE TABLE operators (name TEXT PRIMARY KEY, secret_hash TEXT NOT NULL) STRICT;

-- The latest time seen on each day of each unbroken run of the clock, in the order in which they were seen.
CREATE TABLE marks (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    time TEXT NOT NULL,
    boot TEXT NOT NULL,
    boot_at_s REAL NOT NULL,
    correction_s REAL,
    confirmed_by TEXT
) STRICT;
CREATE INDEX marks_confirmed ON marks (number) WHERE confirmed_by IS NOT NULL;

CREATE TABLE people (
    id TEXT PRIMARY KEY,
    folded_id TEXT NOT NULL UNIQUE,
    uuid TEXT NOT NULL UNIQUE,
    name TEXT NOT NULL,
    medication TEXT NOT NULL CHECK (medication IN ('none', 'oral', 'insulin')),
    language TEXT,
    hba1c_percent REAL,
    code_hash TEXT UNIQUE
) STRICT;

CREATE TABLE changes (
    person TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
    field TEXT NOT NULL,
    old ANY,
    new ANY,
    time TEXT NOT NULL,
    operator TEXT NOT NULL
) STRICT;
CREATE INDEX changes_by_person ON changes (person);

-- Only so that restoring an older backup cannot bring these people back.
CREATE TABLE erased (uuid TEXT PRIMARY KEY) STRICT;

CREATE TABLE rounds (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    uuid TEXT NOT NULL UNIQUE,
    person TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
    time TEXT NOT NULL,
    time_certain INTEGER NOT NULL,
    mark INTEGER NOT NULL REFERENCES marks,
    medication TEXT NOT NULL,
    hba1c_percent REAL,
    simulated INTEGER NOT NULL,
    usable INTEGER NOT NULL,
    pretest INTEGER NOT NULL,
    training_day TEXT -- Set while the round is usable and has a fasting finger prick.
) STRICT;
CREATE INDEX rounds_by_person ON rounds (person, number);
CREATE INDEX rounds_by_time ON rounds (time);
CREATE INDEX rounds_for_training ON rounds (person, simulated, training_day) WHERE training_day IS NOT NULL;
CREATE INDEX pretests_by_person ON rounds (person, number) WHERE pretest;

-- A page of padding pushes the content into overflow pages, which SQLite never copies and zeroes when it frees them.
CREATE TABLE recordings (
    round INTEGER NOT NULL REFERENCES rounds ON DELETE CASCADE,
    replicate INTEGER NOT NULL,
    padding BLOB NOT NULL DEFAULT (zeroblob(4096)),
    facts TEXT NOT NULL,
    samples BLOB NOT NULL,
    UNIQUE (round, replicate)
) STRICT;

-- A correction adds a row. A NULL value withdraws the finger prick.
CREATE TABLE pricks (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    round INTEGER NOT NULL REFERENCES rounds ON DELETE CASCADE,
    glucose_mgdl REAL,
    fasting INTEGER NOT NULL,
    time TEXT NOT NULL,
    operator TEXT NOT NULL
) STRICT;
CREATE INDEX pricks_by_round ON pricks (round, number);

-- `basis` holds all that the engine was given besides the recordings and the bundle.
CREATE TABLE results (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    uuid TEXT NOT NULL UNIQUE,
    round INTEGER NOT NULL REFERENCES rounds ON DELETE CASCADE,
    kind TEXT NOT NULL CHECK (kind IN ('measurement', 'pretest', 'renewal', 'check')),
    calibration TEXT,
    glucose_mgdl REAL,
    result TEXT NOT NULL,
    basis TEXT NOT NULL
) STRICT;
CREATE INDEX results_by_round ON results (round, number);
CREATE INDEX results_by_calibration ON results (calibration, round) WHERE calibration IS NOT NULL;

-- A row stays until the server has taken it.
CREATE TABLE outbox (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    round INTEGER NOT NULL REFERENCES rounds ON DELETE CASCADE,
    kind TEXT NOT NULL CHECK (kind IN ('estimate', 'prick', 'correction')),
    refused INTEGER NOT NULL DEFAULT 0,
    attempts INTEGER NOT NULL DEFAULT 0,
    problem TEXT
) STRICT;
CREATE INDEX outbox_by_turn ON outbox (refused, attempts, number);
CREATE INDEX outbox_by_round ON outbox (round);

-- Kept by triggers, so that health pages take no longer as records pile up.
CREATE TABLE counts (name TEXT PRIMARY KEY, value INTEGER NOT NULL) STRICT;
INSERT INTO counts VALUES ('people', 0), ('rounds', 0), ('outbox', 0);
CREATE TRIGGER person_added AFTER INSERT ON people BEGIN UPDATE counts SET value = value + 1 WHERE name = 'people'; END;
CREATE TRIGGER person_gone AFTER DELETE ON people BEGIN UPDATE counts SET value = value - 1 WHERE name = 'people'; END;
CREATE TRIGGER round_added AFTER INSERT ON rounds BEGIN UPDATE counts SET value = value + 1 WHERE name = 'rounds'; END;
CREATE TRIGGER round_gone AFTER DELETE ON rounds BEGIN UPDATE counts SET value = value - 1 WHERE name = 'rounds'; END;
CREATE TRIGGER upload_added AFTER INSERT ON outbox BEGIN UPDATE counts SET value = value + 1 WHERE name = 'outbox'; END;
CREATE TRIGGER upload_gone AFTER DELETE ON outbox BEGIN UPDATE counts SET value = value - 1 WHERE name = 'outbox'; END;
