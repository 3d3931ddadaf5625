"""What a station asks of a method. docs/contributing.md says how to add one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, ClassVar

from edge.clock.clock import Moment
from edge.measuring.calibrations import ActiveCalibration
from edge.measuring.deciding import Exemption as Exemption
from edge.measuring.deciding import RuleFacts, decide
from edge.measuring.ledger import Verdict
from edge.measuring.pulse_history import RoundPulse
from edge.measuring.with_models import WithModels
from edge.methods.replicate import Replicate
from edge.methods.result import MethodName, Result
from edge.models.bundle import Bundle
from edge.signal.recording import Recording
from edge.store import rounds
from edge.store.people import Person
from edge.store.results import StoredResult
from edge.store.rounds import StoredRound


@dataclass(frozen=True)
class Subject:
    """Who is to be measured, where and when."""

    station: WithModels
    person: Person
    simulated: bool
    now: Moment
    broken: frozenset[str] = frozenset()
    """The hashes of the bundles that failed to run while the person was settled."""

    @property
    def day(self) -> date:
        return self.now.time.date()


def next_round_is_simulated(station: WithModels, person: Person) -> bool:
    """Where no sensor says so, the next round is taken to be like the person's last one."""
    with station.database.reading() as connection:
        return any(each.simulated for each in rounds.newest(connection, person.id, 1))


@dataclass(frozen=True)
class MethodStatus:
    """How one candidate stands for one person. A method gives its own facts, and the station adds the rest."""

    method: MethodName
    obstacle: str | None
    """The `code` of the rule that withholds its number. None when that can be shown."""
    bundle: Bundle | None = None
    """Set when the station may run it on this person, whether or not they are calibrated."""
    active_calibration: ActiveCalibration | None = None
    day: date | None = None
    """The day to which the calibration's age is counted."""
    candidate: str | None = None
    """The name under which its evidence is kept."""
    calibrated: bool = False
    """It has enough of the person for its estimates to be scored."""
    local: bool = False
    """The station made it by itself."""
    verdict: Verdict | None = None
    exemption: Exemption | None = None
    """Why its number is shown without proof."""
    facts: RuleFacts = field(default_factory=RuleFacts)

    def given(self, facts: RuleFacts) -> "MethodStatus":
        """The status that `decide` gives it on these facts."""
        decision = decide(facts)
        obstacle = decision.rule.code if decision.rule else self.obstacle
        return replace(self, obstacle=obstacle, exemption=decision.exemption, facts=facts)

    @property
    def unsettled(self) -> bool:
        return self.facts.unsettled

    @property
    def why(self) -> str | None:
        """The name of the rule that withholds its number."""
        return rule.why if (rule := decide(self.facts).rule) else self.obstacle

    @property
    def runs(self) -> bool:
        """Whether it estimates the next round. A lapsed bundle does, since agreeing with a finger prick renews it."""
        return self.calibrated or self.active_calibration is not None

    def as_json(self) -> dict[str, Any]:
        facts: dict[str, Any] = {"obstacle": self.obstacle, "since": None, "days_left": None, "agreements": []}
        if (active_calibration := self.active_calibration) and self.day:
            days_left = (
                active_calibration.bundle.description.limits.valid_days - (self.day - active_calibration.since).days
            )
            facts |= {
                "since": active_calibration.since.isoformat(),
                "days_left": days_left if self.calibrated else None,
                "agreements": list(active_calibration.agreements),
            }
        proven = bool(self.verdict and self.verdict.proof.proven)
        return facts | {"why": self.why, "calibrated": self.calibrated, "proven": proven}


@dataclass(frozen=True)
class Estimate:
    """What one candidate made of a round, before the station has decided whether to show it."""

    outcome: StoredResult
    """With the method's own screens applied, and the own-pulse screen waiting in its basis."""
    previous_mgdl: float | None
    """What the same model makes of the person's previous pulse. None if it may not be scored."""
    calibration: str = ""
    """Equal for two rounds only if the same pulse would get the same estimate."""


class Estimator(ABC):
    """One candidate's work on one round."""

    def add(self, index: int, recording: Recording, replicate: Replicate) -> None:  # noqa: B027  It is optional.
        """Take replicate 0 or 1 as soon as it is recorded, to work on while the person sits.

        `replicate` is the recording as the default beat detector has prepared it.
        """

    def add_so_far(self, index: int, recording: Recording) -> None:  # noqa: B027
        """Take a replicate that is still being recorded. That may shorten the wait, and must change nothing else."""

    @abstractmethod
    def finish(self, pulse: RoundPulse | None) -> Estimate | None:
        """Give the estimate. `pulse` is None when the recording was not usable."""

    def close(self) -> None:  # noqa: B027  Nor anything to free.
        """Free the models."""


class Method(ABC):
    name: ClassVar[MethodName]
    title: ClassVar[str]
    """For the command line. The pages' texts have their own."""
    page_name: ClassVar[str | None] = None
    """What the pages call it, if that is another word."""
    source: ClassVar[str]
    """Whose method it is."""
    needs: ClassVar[str]
    """What an operator must do before it can be tested."""
    has_pretest: ClassVar[bool] = False
    """One round with a finger prick calibrates a person."""
    is_personal: ClassVar[bool] = False
    """Its models are one person's. The station trains them, and a finger prick that agrees renews them."""
    checked_when_old: ClassVar[bool] = False
    """A round that is withheld for the age of the person's last finger prick is still estimated, and is a check."""

    @abstractmethod
    def candidates(self, station: WithModels) -> list[str]:
        """The names under which its models on this station earn their evidence."""

    @abstractmethod
    def method_statuses(self, subject: Subject) -> list[MethodStatus]:
        """One for each of its candidates, and at least one: what it still needs of this person. It only reads."""

    def settle(self, subject: Subject) -> set[str]:
        """Run its models on the stored rounds that wait for them. Return the hashes of the bundles that failed."""
        return set()

    def unsettled_people(self, station: WithModels) -> list[str]:
        """The IDs of those for whom `settle` may have work. It must be quick with thousands of people."""
        return []

    @abstractmethod
    def start(self, subject: Subject, method_status: MethodStatus) -> Estimator:
        """Begin on a round, for a status that `runs`."""

    @abstractmethod
    def again(self, station: WithModels, stored: StoredRound, old: StoredResult) -> Result:
        """Compute one of its stored results again, from the raw samples and the result's basis."""
