-- The evidence must show a useful gain, from blind checks alone. docs/evidence.md explains it.

-- Where a finger prick was changed, the highest score that it ever gave. `against_guess` is then the lowest.
ALTER TABLE ledger ADD COLUMN at_best REAL;

-- A stored check was not blind if a number of its day was on show before its finger prick came. A round that was taken
-- with `prick_follows` or by a demo bundle counts anyway: it has a number and was asked for, though not drawn.
CREATE TEMP TABLE numbers_seen AS
SELECT rounds.person, substr(rounds.time, 1, 10) AS day, rounds.number, rounds.time
FROM results JOIN rounds ON rounds.number = results.round LEFT JOIN pulses ON pulses.round = rounds.number
WHERE kind = 'measurement' AND glucose_mgdl IS NOT NULL AND (
    json_extract(result, '$.check_asked') OR NOT coalesce(asked, 0)
    OR (json_extract(result, '$.check_asked') IS NULL AND NOT (simulated AND json_extract(result, '$.demo')))
);
CREATE INDEX temp.numbers_seen_by_day ON numbers_seen (person, day);
UPDATE ledger SET asked = 0 WHERE asked AND EXISTS (
    SELECT 1 FROM readings JOIN numbers_seen AS seen ON seen.person = readings.person AND seen.day = ledger.day
    WHERE readings.uuid = ledger.reading AND (seen.number <= readings.round OR seen.time <= readings.entered)
);
DROP TABLE numbers_seen;

-- Where the round is gone, nothing says what was seen. Such a check counts only if no number can have been shown yet.
UPDATE ledger SET asked = 0 WHERE asked AND reading IS NULL AND (
    EXISTS (SELECT 1 FROM results WHERE json_extract(basis, '$.unvalidated'))
    OR position > (SELECT min(position) FROM ledger WHERE NOT simulated AND json_extract(proof, '$.proven')) AND NOT simulated
    OR position > (SELECT min(position) FROM ledger WHERE simulated AND json_extract(proof, '$.proven')) AND simulated
);

-- The scores that a corrected finger prick first gave are lost, so it can count for neither answer.
UPDATE ledger SET
    at_best = max(against_guess, 0.2), against_guess = min(against_guess, 0.1), against_previous = min(against_previous, 0.1)
WHERE reading IN (SELECT uuid FROM readings WHERE earlier != '[]');

UPDATE ledger SET proof = '{}', personal = '{}';
INSERT OR IGNORE INTO replays SELECT station, name, simulated, 0 FROM candidates;
-- A day that never comes, so that each is fitted again.
UPDATE site_fits SET day = '';
