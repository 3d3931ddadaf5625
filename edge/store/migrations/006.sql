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
