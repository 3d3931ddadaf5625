-- What vouched for each time that the station saw. edge/station/clock.py explains it.
ALTER TABLE marks ADD COLUMN source TEXT CHECK (source IN ('network', 'battery', 'operator', 'calendar', 'unknown'));
ALTER TABLE marks ADD COLUMN uptime_s REAL NOT NULL DEFAULT 0;
-- Only on a confirmation that went back in time: the hashes of the personal bundles that were there, as JSON.
ALTER TABLE marks ADD COLUMN bundles TEXT;
UPDATE marks SET uptime_s = strftime('%s', time) - boot_at_s - coalesce((
    SELECT correction_s FROM marks AS word WHERE confirmed_by IS NOT NULL AND word.number <= marks.number
    AND word.boot = marks.boot AND abs(word.boot_at_s - marks.boot_at_s) < 300 ORDER BY word.number DESC LIMIT 1
), 0);
UPDATE marks SET source = 'unknown'
WHERE confirmed_by IS NOT NULL OR number NOT IN (SELECT mark FROM rounds WHERE NOT time_certain);
CREATE INDEX marks_vouched ON marks (number) WHERE source IS NOT NULL;

-- Who did what. `person` is a `uuid`, which names nobody once they are erased. No column takes a name, an ID or a
-- reading of theirs, nor any text that a user typed but an operator's name. edge/station/audit.py explains it.
CREATE TABLE audit (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    uuid TEXT NOT NULL,
    time TEXT NOT NULL,
    time_certain INTEGER NOT NULL,
    kind TEXT NOT NULL,
    action TEXT NOT NULL,
    operator TEXT,
    place TEXT NOT NULL,
    person TEXT,
    detail TEXT NOT NULL,
    failed INTEGER NOT NULL
) STRICT;
CREATE INDEX audit_by_kind ON audit (kind, failed, number);
CREATE INDEX audit_by_person ON audit (person, number);
