-- One history. edge/store/facts.py explains it. format_8.py fills it from the tables that it replaces, and drops those.

-- `number` is the order of arrival in this file. `supersedes` holds `uuid`s, with spaces between. `content` is JSON.
CREATE TABLE facts (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    uuid TEXT NOT NULL UNIQUE,
    kind TEXT NOT NULL,
    subject TEXT NOT NULL,
    person TEXT,
    station TEXT NOT NULL,
    sequence INTEGER NOT NULL,
    supersedes TEXT NOT NULL,
    content TEXT NOT NULL,
    operator TEXT,
    time TEXT,
    import TEXT
) STRICT;
CREATE INDEX facts_by_subject ON facts (subject);
CREATE INDEX facts_by_person ON facts (person);
CREATE INDEX facts_by_import ON facts (import) WHERE import IS NOT NULL;
CREATE INDEX facts_of_the_station ON facts (kind) WHERE person IS NULL;
CREATE TRIGGER alert_gone AFTER DELETE ON alerts BEGIN DELETE FROM facts WHERE subject = old.uuid; END;
DROP TRIGGER operator_changed;
DROP TRIGGER card_replaced;

-- `version` is the `uuid` of the fact that stands. `sort_time` orders a person's readings: it is `time`, unless a
-- reading that was entered before this one bears a date that had not yet come.
ALTER TABLE readings ADD COLUMN version TEXT NOT NULL DEFAULT '';
ALTER TABLE readings ADD COLUMN sort_time TEXT NOT NULL DEFAULT '';
UPDATE readings AS own SET sort_time = iif(
    imported OR substr(time, 1, 10) != substr(entered, 1, 10) OR EXISTS (
        SELECT 1 FROM readings WHERE person = own.person AND number < own.number AND time > own.time AND time <= own.entered
    ),
    time,
    (SELECT max(time) FROM readings WHERE person = own.person AND number <= own.number)
);
-- A corrected reading leaves a tombstone, so that an older backup cannot bring back the value that was wrong.
CREATE TRIGGER reading_gone AFTER DELETE ON readings BEGIN
    INSERT OR IGNORE INTO facts (uuid, kind, subject, person, station, sequence, supersedes, content)
    SELECT 'gone ' || uuid, 'retention', 'corrected ' || subject, person, station, sequence, '', '{}' FROM facts
    WHERE uuid = old.version AND old.earlier != '[]';
    DELETE FROM facts WHERE subject = old.uuid;
END;
CREATE INDEX readings_in_order ON readings (person, sort_time, number);
CREATE TRIGGER fit_after_reading AFTER INSERT ON readings WHEN new.round IS NOT NULL BEGIN
    DELETE FROM site_fits WHERE day > substr(new.time, 1, 10);
END;
CREATE TRIGGER fit_after_correction AFTER UPDATE OF glucose_mgdl, fasting ON readings WHEN new.round IS NOT NULL BEGIN
    DELETE FROM site_fits WHERE day > substr(new.time, 1, 10);
END;

-- The stations whose records have belonged on this computer. The last is the one that does now. It differs from
-- `station` while another site's backup is restored.
CREATE TABLE home (uuid TEXT NOT NULL) STRICT;
INSERT INTO home SELECT uuid FROM station;
-- The station whose backup brought this operator, or NULL for one who was added here.
ALTER TABLE operators ADD COLUMN came_with TEXT;

-- From here on `person` is a `uuid`, so that a row outlasts a restore which leaves its person out.

-- `missed` says that an estimate was far from the reading, which was itself no cause for an alert.
CREATE TABLE new_holds (
    reading TEXT PRIMARY KEY,
    person TEXT NOT NULL,
    day TEXT NOT NULL,
    after_round INTEGER NOT NULL,
    missed INTEGER NOT NULL
) STRICT;
INSERT INTO new_holds SELECT reading, people.uuid, day, after_round,
    EXISTS (SELECT 1 FROM readings WHERE uuid = reading AND coalesce(grade, 'high') = 'high')
FROM holds JOIN people ON people.id = person;
DROP TABLE holds;
ALTER TABLE new_holds RENAME TO holds;
CREATE INDEX holds_by_person ON holds (person, after_round, day);

-- Evidence belongs to the `station` that earned it.
CREATE TABLE new_candidates (
    name TEXT NOT NULL,
    simulated INTEGER NOT NULL,
    threshold REAL NOT NULL,
    station TEXT NOT NULL,
    PRIMARY KEY (station, name, simulated)
) STRICT;
INSERT INTO new_candidates SELECT *, (SELECT uuid FROM station) FROM candidates ORDER BY rowid;
DROP TABLE candidates;
ALTER TABLE new_candidates RENAME TO candidates;

-- `reading` is the `uuid` of the finger prick that was scored, where that is known.
CREATE TABLE new_ledger (
    estimate TEXT PRIMARY KEY,
    candidate TEXT NOT NULL,
    simulated INTEGER NOT NULL,
    position INTEGER NOT NULL,
    person TEXT,
    calibration TEXT,
    mark INTEGER NOT NULL,
    day TEXT NOT NULL,
    asked INTEGER NOT NULL,
    against_guess REAL NOT NULL,
    against_previous REAL NOT NULL,
    error REAL NOT NULL,
    guess_error REAL NOT NULL,
    proof TEXT NOT NULL,
    personal TEXT NOT NULL,
    station TEXT NOT NULL,
    reading TEXT
) STRICT;
INSERT INTO new_ledger SELECT estimate, candidate, simulated, position, (SELECT uuid FROM people WHERE id = person),
    calibration, mark, day, asked, against_guess, against_previous, error, guess_error, proof, personal,
    (SELECT uuid FROM station),
    (SELECT rounds.uuid FROM estimates JOIN rounds ON number = round WHERE estimates.uuid = estimate)
FROM ledger;
DROP TABLE ledger;
ALTER TABLE new_ledger RENAME TO ledger;
CREATE INDEX ledger_in_order ON ledger (candidate, simulated, position);
CREATE INDEX ledger_by_person ON ledger (person, candidate, simulated, position);

-- The states in the ledger are out of date from this position on. The candidate is not proven while it has a row.
CREATE TABLE replays (
    station TEXT NOT NULL,
    candidate TEXT NOT NULL,
    simulated INTEGER NOT NULL,
    position INTEGER NOT NULL,
    PRIMARY KEY (station, candidate, simulated, position)
) STRICT;
