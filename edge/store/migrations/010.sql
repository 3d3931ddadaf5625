-- Mending: a person's status, merged records, and finger pricks that move. edge/store/merges.py explains merging.

ALTER TABLE people ADD COLUMN status TEXT NOT NULL DEFAULT 'active' CHECK (status IN ('active', 'died', 'moved', 'left'));
-- The ID of the record that stands for this one, or NULL.
ALTER TABLE people ADD COLUMN merged_into TEXT;
CREATE INDEX people_merged ON people (merged_into) WHERE merged_into IS NOT NULL;
CREATE INDEX facts_of_merges ON facts (subject) WHERE kind = 'merge';

-- An operator's name with the capitals that were typed. NULL for those from before this format.
ALTER TABLE operators ADD COLUMN spelling TEXT;

-- The outbox also takes HbA1c values and news of a person. Such a row names the `fact` that brought it.
CREATE TABLE new_outbox (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    round INTEGER REFERENCES rounds ON DELETE CASCADE,
    kind TEXT NOT NULL CHECK (kind IN ('estimate', 'prick', 'correction', 'hba1c', 'person')),
    refused INTEGER NOT NULL DEFAULT 0,
    attempts INTEGER NOT NULL DEFAULT 0,
    problem TEXT,
    reading INTEGER REFERENCES readings ON DELETE CASCADE,
    fact INTEGER REFERENCES facts ON DELETE CASCADE,
    CHECK ((round IS NOT NULL) + (reading IS NOT NULL) + (fact IS NOT NULL) = 1)
) STRICT;
INSERT INTO new_outbox SELECT *, NULL FROM outbox;
DROP TABLE outbox;
ALTER TABLE new_outbox RENAME TO outbox;
CREATE INDEX outbox_by_turn ON outbox (refused, attempts, number);
CREATE INDEX outbox_by_round ON outbox (round);
CREATE INDEX outbox_by_reading ON outbox (reading);
CREATE INDEX outbox_by_fact ON outbox (fact);
CREATE INDEX outbox_stuck ON outbox (attempts) WHERE refused = 0 AND problem IS NOT NULL;
CREATE TRIGGER upload_added AFTER INSERT ON outbox BEGIN UPDATE counts SET value = value + 1 WHERE name = 'outbox'; END;
CREATE TRIGGER upload_gone AFTER DELETE ON outbox BEGIN UPDATE counts SET value = value - 1 WHERE name = 'outbox'; END;
CREATE TRIGGER fact_to_upload AFTER INSERT ON facts WHEN new.kind IN ('hba1c', 'status', 'merge') BEGIN
    INSERT INTO outbox (kind, fact) VALUES (iif(new.kind = 'hba1c', 'hba1c', 'person'), new.number);
END;
INSERT INTO outbox (kind, fact, attempts) SELECT 'hba1c', max(number), 1 FROM facts WHERE kind = 'hba1c' GROUP BY subject;

-- Studies. edge/store/study.py explains their facts. `second_of` is the `uuid` of a round that has two finger pricks.
CREATE INDEX facts_of_consents ON facts (subject) WHERE kind = 'consent';
ALTER TABLE readings ADD COLUMN meter TEXT;
ALTER TABLE readings ADD COLUMN lot TEXT;
ALTER TABLE readings ADD COLUMN second_of TEXT;
CREATE INDEX readings_with_meter ON readings (number) WHERE meter IS NOT NULL;
CREATE INDEX readings_second ON readings (second_of) WHERE second_of IS NOT NULL;
-- Why an estimate cannot be scored: the screen that it failed, or the rule that it has no calibration by.
ALTER TABLE estimates ADD COLUMN reason TEXT;
