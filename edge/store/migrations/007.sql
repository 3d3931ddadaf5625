-- Safety state as facts of its own, which no restore or clean-up takes back. edge/station/carrying.py explains it.

-- Whether a calibration's estimate agreed with a round's finger prick. It outlives the round, and holds no glucose value.
-- `round` and `person` are their `uuid`s. `position` was the round's number.
CREATE TABLE agreements (
    calibration TEXT NOT NULL,
    round TEXT NOT NULL,
    person TEXT NOT NULL,
    position INTEGER NOT NULL,
    simulated INTEGER NOT NULL,
    agreed INTEGER NOT NULL,
    PRIMARY KEY (calibration, round)
) STRICT;
CREATE INDEX agreements_by_round ON agreements (round);
INSERT INTO agreements
SELECT calibration, rounds.uuid, people.uuid, rounds.number, rounds.simulated,
    round(abs(results.glucose_mgdl - readings.glucose_mgdl) - 0.2 * readings.glucose_mgdl, 9) <= 0
        OR max(results.glucose_mgdl, readings.glucose_mgdl) < 70
FROM results JOIN rounds ON rounds.number = results.round JOIN people ON people.id = rounds.person
JOIN readings ON readings.round = rounds.number
WHERE fasting AND readings.glucose_mgdl IS NOT NULL AND results.number IN (
    SELECT min(number) FROM results WHERE calibration IS NOT NULL AND glucose_mgdl IS NOT NULL GROUP BY calibration, round
);

-- What was withdrawn. An `edition` names one state of an operator's password, role, card and PIN. A `card` is the hash
-- of a person's replaced code, and a `bundle` that of an erased person's.
CREATE TABLE revoked (
    kind TEXT NOT NULL CHECK (kind IN ('operator', 'edition', 'card', 'bundle')),
    name TEXT NOT NULL,
    PRIMARY KEY (kind, name)
) STRICT;
ALTER TABLE operators ADD COLUMN edition TEXT;
-- From the password's salt, so that a backup from before this format gets the same.
UPDATE operators SET edition = name || substr(secret_hash, 1, length(secret_hash) - 128);
CREATE TRIGGER operator_added AFTER INSERT ON operators WHEN new.edition IS NULL BEGIN
    UPDATE operators SET edition = hex(randomblob(16)) WHERE name = new.name;
END;
CREATE TRIGGER operator_changed AFTER UPDATE OF secret_hash, administrator, card_hash, pin_hash ON operators BEGIN
    INSERT INTO revoked VALUES ('edition', old.edition) ON CONFLICT DO NOTHING;
    UPDATE operators SET edition = hex(randomblob(16)) WHERE name = new.name;
END;
CREATE TRIGGER card_replaced AFTER UPDATE OF code_hash ON people
WHEN old.code_hash IS NOT NULL AND old.code_hash IS NOT new.code_hash BEGIN
    INSERT INTO revoked VALUES ('card', old.code_hash) ON CONFLICT DO NOTHING;
END;

-- The last state of a person or a corrected reading that a restore left out, for a restore that brings them back.
-- `person` is a `uuid` too, and `facts` is JSON.
CREATE TABLE set_aside (uuid TEXT PRIMARY KEY, person TEXT NOT NULL, facts TEXT NOT NULL) STRICT;

-- Deletions whose traces have yet to be overwritten.
CREATE TABLE unscrubbed (deletions INTEGER NOT NULL) STRICT;
INSERT INTO unscrubbed VALUES (0);
CREATE TRIGGER person_to_scrub AFTER DELETE ON people BEGIN UPDATE unscrubbed SET deletions = deletions + 1; END;
CREATE TRIGGER round_to_scrub AFTER DELETE ON rounds BEGIN UPDATE unscrubbed SET deletions = deletions + 1; END;
CREATE TRIGGER reading_to_scrub AFTER DELETE ON readings BEGIN UPDATE unscrubbed SET deletions = deletions + 1; END;
