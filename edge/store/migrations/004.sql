-- Operators' roles, cards and PINs. Those who were operators before keep every power.
-- An empty secret_hash is an operator with no password, who signs in only by card.
ALTER TABLE operators ADD COLUMN administrator INTEGER NOT NULL DEFAULT 1;
ALTER TABLE operators ADD COLUMN card_hash TEXT;
ALTER TABLE operators ADD COLUMN pin_hash TEXT;
ALTER TABLE operators ADD COLUMN wrong_pins INTEGER NOT NULL DEFAULT 0;
CREATE UNIQUE INDEX operators_by_card ON operators (card_hash);

-- It has a row once there has been an operator, so that removing them all does not offer the first start again.
CREATE TABLE first_start (done INTEGER PRIMARY KEY CHECK (done = 1)) STRICT;
INSERT INTO first_start SELECT 1 FROM operators LIMIT 1;
