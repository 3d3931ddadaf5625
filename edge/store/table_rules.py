"""What a restore, an erasure and the retention limit do to each table. A test fails for a table that is not here."""

from dataclasses import dataclass
from enum import Enum, auto


class InRestore(Enum):
    BACKUP = auto()
    """The backup's rows."""
    DERIVED = auto()
    """The backup's rows, worked out again wherever the history has more."""
    OURS = auto()
    """This station's rows."""
    BOTH = auto()
    """The rows of both. Of two with one key, this station's stays, unless the backup knows its `prick` better."""
    CLOCK = auto()
    """The rows of both, in the order that the clock's rules give them."""


class InErasure(Enum):
    NOTHING = auto()
    """It holds nothing of a person, or only a `uuid`, which then names nobody."""
    CASCADE = auto()
    """Its rows go with the person's row, by foreign keys."""
    DELETE = auto()
    """Rows go whose `person` is theirs."""
    UNLINK = auto()
    """Rows stay, with no `person`."""


class InRetention(Enum):
    NOTHING = auto()
    BY_AGE = auto()
    """Its own rows are deleted by their dates."""
    CASCADE = auto()
    """Its rows go with the round, reading or alert that they belong to."""


@dataclass(frozen=True)
class TableRule:
    restore: InRestore
    erasure: InErasure
    retention: InRetention
    prick: str | None = None
    """The column that names the finger prick from which a row was worked out."""


_BACKUP, _DERIVED, _BOTH = InRestore.BACKUP, InRestore.DERIVED, InRestore.BOTH
_OF_A_ROUND = TableRule(_BACKUP, InErasure.CASCADE, InRetention.CASCADE)
_OF_THE_FILE = TableRule(_BACKUP, InErasure.NOTHING, InRetention.NOTHING)
_OF_THE_STATION = TableRule(_BOTH, InErasure.NOTHING, InRetention.NOTHING)

RULES: dict[str, TableRule] = {
    "facts": TableRule(_BOTH, InErasure.DELETE, InRetention.CASCADE),
    "people": TableRule(_DERIVED, InErasure.CASCADE, InRetention.NOTHING),
    "hba1c": TableRule(_DERIVED, InErasure.CASCADE, InRetention.NOTHING),
    "readings": TableRule(_DERIVED, InErasure.CASCADE, InRetention.BY_AGE),
    "alerts": TableRule(_DERIVED, InErasure.CASCADE, InRetention.BY_AGE),
    "rounds": TableRule(_BACKUP, InErasure.CASCADE, InRetention.BY_AGE),
    **dict.fromkeys(("recordings", "results", "pulses", "estimates", "fingerprints", "backlog", "outbox"), _OF_A_ROUND),
    "learning": TableRule(_BACKUP, InErasure.CASCADE, InRetention.NOTHING),
    "holds": TableRule(_BOTH, InErasure.DELETE, InRetention.NOTHING, prick="reading"),
    "agreements": TableRule(_BOTH, InErasure.DELETE, InRetention.NOTHING, prick="round"),
    "ledger": TableRule(_BOTH, InErasure.UNLINK, InRetention.NOTHING, prick="reading"),
    **dict.fromkeys(("candidates", "replays", "operators", "first_start", "audit"), _OF_THE_STATION),
    "marks": TableRule(InRestore.CLOCK, InErasure.NOTHING, InRetention.NOTHING),
    "home": TableRule(InRestore.OURS, InErasure.NOTHING, InRetention.NOTHING),
    **dict.fromkeys(("station", "destination", "counts", "site_fits", "unscrubbed"), _OF_THE_FILE),
}
