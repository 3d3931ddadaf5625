-- The register: every finger prick as a patient's result, with its alerts. docs/register.md explains it.

ALTER TABLE people ADD COLUMN target_low_mgdl REAL;
ALTER TABLE people ADD COLUMN target_high_mgdl REAL;
ALTER TABLE people ADD COLUMN enrolled TEXT; -- The day. NULL for those from before this format.
ALTER TABLE people ADD COLUMN search_text TEXT NOT NULL DEFAULT '';
UPDATE people SET search_text = unaccented(id || ' ' || name);
ALTER TABLE changes ADD COLUMN since TEXT; -- The day from which a change holds, if it was entered later.
ALTER TABLE pricks ADD COLUMN beyond TEXT CHECK (beyond IN ('HI', 'LO')); -- The meter gave this, and no value.
ALTER TABLE estimates ADD COLUMN offered INTEGER NOT NULL DEFAULT 0; -- It was shown, or would have been.

CREATE TABLE hba1c (
    person TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
    day TEXT NOT NULL, -- Empty where it is not known.
    percent REAL NOT NULL,
    UNIQUE (person, day)
) STRICT;
INSERT INTO hba1c SELECT id, '', hba1c_percent FROM people WHERE hba1c_percent IS NOT NULL;

-- Each finger prick as it now stands. A round's has the round's `uuid` and time. With neither `glucose_mgdl` nor
-- `beyond` it was withdrawn. `time` is a day alone where no more is known. `earlier` lists its former values, as JSON.
-- `boot` and `uptime_s` tell how long ago one was entered while the date was uncertain.
CREATE TABLE readings (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    uuid TEXT NOT NULL UNIQUE,
    person TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
    round INTEGER UNIQUE REFERENCES rounds ON DELETE CASCADE,
    time TEXT NOT NULL,
    time_certain INTEGER NOT NULL,
    glucose_mgdl REAL,
    beyond TEXT CHECK (beyond IN ('HI', 'LO')),
    fasting INTEGER NOT NULL,
    grade TEXT CHECK (grade IN ('very_low', 'low', 'high', 'very_high')),
    operator TEXT NOT NULL,
    entered TEXT NOT NULL,
    imported INTEGER NOT NULL DEFAULT 0,
    simulated INTEGER NOT NULL DEFAULT 0,
    earlier TEXT NOT NULL DEFAULT '[]',
    boot TEXT,
    uptime_s REAL
) STRICT;
CREATE INDEX readings_by_person ON readings (person, time, number);
CREATE INDEX readings_by_time ON readings (time);
CREATE INDEX readings_uncertain ON readings (person, boot) WHERE boot IS NOT NULL;
INSERT INTO readings (uuid, person, round, time, time_certain, glucose_mgdl, fasting, grade, operator, entered, simulated, earlier)
SELECT uuid, person, round, rounds.time, time_certain, glucose_mgdl, fasting,
    CASE WHEN glucose_mgdl < 54 THEN 'very_low' WHEN glucose_mgdl < 70 THEN 'low'
        WHEN glucose_mgdl >= 250.5 THEN 'very_high' WHEN glucose_mgdl >= 180.5 THEN 'high' END,
    operator, pricks.time, simulated, (
        SELECT json_group_array(
            json_object('glucose_mgdl', old.glucose_mgdl, 'beyond', NULL, 'time', old.time, 'operator', old.operator)
        ) FROM pricks AS old WHERE old.round = rounds.number AND old.number < pricks.number
    )
FROM rounds JOIN pricks ON pricks.number = (SELECT max(number) FROM pricks WHERE round = rounds.number)
ORDER BY rounds.number;

-- `source` is the `uuid` of the reading or round that raised it. An open one outlives both.
CREATE TABLE alerts (
    uuid TEXT PRIMARY KEY,
    person TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
    source TEXT NOT NULL,
    kind TEXT NOT NULL CHECK (kind IN ('very_low', 'low', 'very_high', 'confirm', 'check')),
    time TEXT NOT NULL,
    glucose_mgdl REAL,
    closed TEXT,
    operator TEXT,
    action TEXT
) STRICT;
CREATE INDEX alerts_open ON alerts (person) WHERE closed IS NULL;
CREATE INDEX alerts_by_person ON alerts (person, time);
CREATE INDEX alerts_by_source ON alerts (source);
CREATE INDEX alerts_by_time ON alerts (time);

-- Why a person's estimates were stopped. Only correcting the reading removes a row, and no clean-up or restore.
-- Rounds up to `after_round` cannot lift it.
CREATE TABLE holds (
    reading TEXT PRIMARY KEY,
    person TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
    day TEXT NOT NULL,
    after_round INTEGER NOT NULL
) STRICT;
CREATE INDEX holds_by_person ON holds (person, after_round, day);
INSERT INTO holds SELECT uuid, person, substr(time, 1, 10), round FROM readings
WHERE grade IN ('very_low', 'low', 'very_high') OR (fasting AND EXISTS (
    SELECT 1 FROM results WHERE round = readings.round AND kind = 'measurement'
        AND abs(results.glucose_mgdl - readings.glucose_mgdl) > 0.4 * readings.glucose_mgdl
));

-- The outbox takes readings that have no round.
CREATE TABLE new_outbox (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    round INTEGER REFERENCES rounds ON DELETE CASCADE,
    kind TEXT NOT NULL CHECK (kind IN ('estimate', 'prick', 'correction')),
    refused INTEGER NOT NULL DEFAULT 0,
    attempts INTEGER NOT NULL DEFAULT 0,
    problem TEXT,
    reading INTEGER REFERENCES readings ON DELETE CASCADE,
    CHECK ((round IS NULL) != (reading IS NULL))
) STRICT;
INSERT INTO new_outbox SELECT *, NULL FROM outbox;
DROP TABLE outbox;
ALTER TABLE new_outbox RENAME TO outbox;
CREATE INDEX outbox_by_turn ON outbox (refused, attempts, number);
CREATE INDEX outbox_by_round ON outbox (round);
CREATE INDEX outbox_by_reading ON outbox (reading);
CREATE TRIGGER upload_added AFTER INSERT ON outbox BEGIN UPDATE counts SET value = value + 1 WHERE name = 'outbox'; END;
CREATE TRIGGER upload_gone AFTER DELETE ON outbox BEGIN UPDATE counts SET value = value - 1 WHERE name = 'outbox'; END;
