-- Which server the outbox is kept for. docs/fhir.md explains when everything is sent again.

-- `server` is a digest of the settings that decide where records land, or NULL where that is not known. `epoch` changes
-- whenever everything is queued again. `withheld` says whether rounds with no estimate are queued, and
-- `withheld_by_default` whether they are when the settings do not say: only on a station from before this format.
CREATE TABLE destination (
    server TEXT,
    epoch TEXT NOT NULL,
    withheld INTEGER NOT NULL,
    withheld_by_default INTEGER NOT NULL
) STRICT;
INSERT INTO destination SELECT NULL, '', count(*) > 0, count(*) > 0 FROM station;

-- So that health pages take no longer when everything is waiting.
CREATE INDEX outbox_stuck ON outbox (attempts) WHERE refused = 0 AND problem IS NOT NULL;
