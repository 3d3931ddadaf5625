"""What an administrator should look at after a restore."""

from dataclasses import dataclass, field
from pathlib import Path

from edge.backups.whole_station import WholeStation
from edge.store import alerts, operators, people
from edge.store.database import Connection


@dataclass
class Review:
    """A restore fills it in as it goes."""

    complete: bool = True
    """The station knew all that had been revoked since the backup."""
    remains: Path | None = None
    left_out: list[Path] = field(default_factory=list)
    """Damaged files of either side's models."""
    settings_replaced: bool = False
    settings_lost: bool = False
    alerts_left_out: int = 0

    def compare(self, current: Connection, restored: Connection) -> None:
        kept = {each.uuid for each in people.search(restored)}
        gone = {each.id for each in people.search(current) if each.uuid not in kept}
        self.alerts_left_out = sum(each.person in gone and each.kind != "check" for each in alerts.still_open(current))

    def sentences(self, station: WholeStation, connection: Connection) -> list[str]:
        names = ", ".join(each.name for each in operators.everyone(connection))
        keys, cardless = ", ".join(station.bundle_store.keys.fingerprints()), ", ".join(people.without_card(connection))
        lost = {each.suffix for each in self.left_out}
        found = [
            (self.remains, f"The database was damaged, and what remained of it is in {self.remains}."),
            (
                not self.complete,
                "This station cannot know what happened after the backup was made. Erase again anyone who was erased "
                "since, and replace cards that were lost. Enter later finger pricks and changes of medication before "
                "anyone is measured.",
            ),
            (names and not self.complete, f"Review who can sign in, and change any password that is old: {names}."),
            (keys and not self.complete, f"Review the keys that are trusted to sign models: {keys}."),
            (
                self.alerts_left_out,
                f"Open alerts of people who are not in the backup: {self.alerts_left_out}. "
                "They are in the records that were kept.",
            ),
            (cardless, f"These people's cards had been replaced, so give them new ones: {cardless}."),
            (self.settings_replaced, "The settings were damaged, and are now the backup's; check them."),
            (self.settings_lost, "The settings were damaged, and are now the defaults; set the unit and the rest."),
            (lost - {".pub"}, "Some models or their list were damaged; install any that are no longer in use."),
            (".pub" in lost, "A trusted key was damaged; trust it again if it is no longer listed."),
        ]
        return [sentence for applies, sentence in found if applies]
