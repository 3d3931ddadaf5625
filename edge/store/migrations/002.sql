-- The evidence that a model must earn before its numbers are shown. docs/evidence.md explains it.

-- One for each usable round. `summary` and `guesses` are little-endian doubles. `guess` and `unit` are the best guess
-- and its mean error, as known before the round's finger prick.
CREATE TABLE pulses (
    round INTEGER PRIMARY KEY REFERENCES rounds ON DELETE CASCADE,
    summary BLOB NOT NULL,
    likeness TEXT NOT NULL CHECK (likeness IN ('own', 'unlike', 'confirmed', 'restart')),
    guesses BLOB NOT NULL,
    guess REAL NOT NULL,
    unit REAL NOT NULL,
    asked INTEGER NOT NULL
) STRICT;

-- What each candidate made of a round, and of the person's previous pulse, as levels. It is never changed.
CREATE TABLE estimates (
    uuid TEXT PRIMARY KEY,
    round INTEGER NOT NULL REFERENCES rounds ON DELETE CASCADE,
    candidate TEXT NOT NULL,
    calibration TEXT NOT NULL,
    level REAL NOT NULL,
    previous REAL,
    scorable INTEGER NOT NULL,
    UNIQUE (round, candidate)
) STRICT;

CREATE TABLE candidates (
    name TEXT NOT NULL,
    simulated INTEGER NOT NULL,
    threshold REAL NOT NULL,
    PRIMARY KEY (name, simulated)
) STRICT;

-- A row for each estimate that was scored, with the candidate's state after it. It outlives its round and its person,
-- so that no clean-up changes what is proven; it holds no glucose value. `position` was the round's number.
CREATE TABLE ledger (
    estimate TEXT PRIMARY KEY,
    candidate TEXT NOT NULL,
    simulated INTEGER NOT NULL,
    position INTEGER NOT NULL,
    person TEXT REFERENCES people ON DELETE SET NULL,
    calibration TEXT,
    mark INTEGER NOT NULL,
    day TEXT NOT NULL,
    asked INTEGER NOT NULL,
    against_guess REAL NOT NULL,
    against_previous REAL NOT NULL,
    error REAL NOT NULL,
    guess_error REAL NOT NULL,
    proof TEXT NOT NULL DEFAULT '{}',
    personal TEXT NOT NULL DEFAULT '{}'
) STRICT;
CREATE INDEX ledger_in_order ON ledger (candidate, simulated, position);
CREATE INDEX ledger_by_person ON ledger (person, candidate, simulated, position);

-- What the site's earlier days have taught, kept for one day. Whatever changes those days deletes it.
CREATE TABLE site_fits (simulated INTEGER PRIMARY KEY, day TEXT NOT NULL, content TEXT NOT NULL) STRICT;
CREATE TRIGGER fit_after_prick AFTER INSERT ON pricks BEGIN
    DELETE FROM site_fits WHERE day > (SELECT substr(time, 1, 10) FROM rounds WHERE number = new.round);
END;
CREATE TRIGGER fit_after_pulse AFTER INSERT ON pulses BEGIN
    DELETE FROM site_fits WHERE day > (SELECT substr(time, 1, 10) FROM rounds WHERE number = new.round);
END;
CREATE TRIGGER fit_after_confirming AFTER UPDATE ON pulses BEGIN DELETE FROM site_fits; END;
CREATE TRIGGER fit_after_deleting AFTER DELETE ON rounds BEGIN DELETE FROM site_fits; END;
CREATE INDEX rounds_with_pricks ON rounds (simulated, number) WHERE training_day IS NOT NULL;

-- Hashes of runs of beat intervals in real recordings, to know one that is given again.
CREATE TABLE fingerprints (
    hash INTEGER NOT NULL,
    round INTEGER NOT NULL REFERENCES rounds ON DELETE CASCADE,
    replicate INTEGER NOT NULL,
    at_s REAL NOT NULL
) STRICT;
CREATE INDEX fingerprints_by_hash ON fingerprints (hash);
CREATE INDEX fingerprints_by_round ON fingerprints (round);

-- How the last training of a person's own networks went. It saw `rounds` days, and no later round or finger prick than
-- `last_round` and `last_prick`.
CREATE TABLE learning (
    person TEXT PRIMARY KEY REFERENCES people ON DELETE CASCADE,
    simulated INTEGER NOT NULL,
    rounds INTEGER NOT NULL,
    last_round INTEGER NOT NULL,
    last_prick INTEGER NOT NULL,
    state TEXT NOT NULL CHECK (state IN ('training', 'trained', 'refused', 'failed')),
    message TEXT NOT NULL,
    time TEXT NOT NULL
) STRICT;

-- Usable rounds that have no row in `pulses` yet. Nothing is proven until this is empty.
CREATE TABLE backlog (round INTEGER PRIMARY KEY REFERENCES rounds ON DELETE CASCADE) STRICT;
INSERT INTO backlog SELECT number FROM rounds WHERE usable;
