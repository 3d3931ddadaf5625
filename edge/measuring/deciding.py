"""Whether a candidate's number may be shown to a person: one pure function, `decide`, over one table, `RULES`.

The methods, the ledger and the register only gather `RuleFacts`. A station asks before a round, and again with the
round's estimate as it stores it. The first rule that applies gives the reason. A round that fails a screen of its
recording or its models, such as `quality`, has no number to decide on.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import median
from typing import Literal

from edge.evidence.proof import Setback
from edge.evidence.ranges import WIDEST_FACTOR
from edge.grades import Value
from edge.measuring.suspension import agrees, keeps_missing
from edge.methods.site import FEWEST_PAIRS
from edge.register.holding import WORST_MISS

Exemption = Literal["demo", "research"]

ANCHOR_DAYS = 365
"""However often a personal bundle is renewed, it compares each pulse with one round, and people change."""


@dataclass(frozen=True)
class RoundFacts:
    """What is known only once the round is recorded."""

    answered: bool = True
    """The candidate had a model to run."""
    pulse_screened: bool = True
    """The pulse could be held against the person's own. A site that has erased most of its rounds cannot do that."""
    estimate_mgdl: float | None = None
    todays_prick: Value | None = None
    recent_mgdl: tuple[float, ...] = ()
    """The latest three fasting readings of the last two weeks that came after any round with a finger prick."""


@dataclass(frozen=True)
class RuleFacts:
    """All that bears on one candidate's number for one person. No default speaks against showing it."""

    # The station and the person.
    simulated: bool = False
    allow_demo: bool = False
    research: bool = False
    date_certain: bool = True
    unsettled: bool = False
    """Some models have yet to be run on this person's stored rounds."""
    on_hold: bool = False
    blinded: bool = False
    """The station is in a blinded study."""

    # The models.
    medication_excluded: bool = False
    has_models: bool = True
    usable: bool = True
    """The bundle is whole, is signed by a trusted key, and runs."""
    demo: bool = False
    """The bundle has seen only simulated people."""
    local: bool = False
    """The station made the models itself."""
    claims_skill: bool = False
    """The bundle's own track record beats guessing."""
    validated: bool = True

    # What ties the models to this person: a calibration, or for the site model their own finger pricks.
    has_calibration: bool = True
    agreements: tuple[bool, ...] = ()
    valid_days: int = 0
    calibration_days: int = 0
    calibration_ahead: bool = False
    """Its finger prick is dated after today."""
    anchor_days: int = 0
    days_pricked: int = FEWEST_PAIRS
    days_since_pricked: int = 0
    age_known: bool = True

    # The ledger.
    upgrading: bool = False
    catching_up: bool = False
    proven: bool = True
    not_useful: bool = False
    setback: Setback | None = None
    range_factor: float | None = 1.0
    on_trial: bool = False
    stopped: bool = False

    round: RoundFacts | None = None


@dataclass(frozen=True)
class Rule:
    why: str
    """Its own name, and a key of `advice.BY_WHY`."""
    code: str
    """What `reason` and `obstacle` say. Several rules share one, which scripts rely on."""
    applies: Callable[[RuleFacts], bool]
    lifted_by: tuple[Exemption, ...] = ()


def _contradicted(facts: RuleFacts) -> bool:
    if not (facts.round and (estimate_mgdl := facts.round.estimate_mgdl) and (prick := facts.round.todays_prick)):
        return False
    return isinstance(prick, str) or not agrees(estimate_mgdl, prick)


def _unlike_recent_pricks(facts: RuleFacts) -> bool:
    """Glucose moves from day to day, so one reading must be far off, and several must be off on the whole."""
    if not (facts.round and (estimate_mgdl := facts.round.estimate_mgdl) and (recent := facts.round.recent_mgdl)):
        return False
    if facts.round.todays_prick:
        return False
    far = abs(estimate_mgdl - recent[-1]) > WORST_MISS * recent[-1]
    return far or (len(recent) > 1 and not agrees(estimate_mgdl, median(recent)))


_EITHER: tuple[Exemption, ...] = ("demo", "research")

PROOF_RULES = (
    Rule("upgrading", "skill", lambda f: f.upgrading, _EITHER),
    Rule("catching_up", "skill", lambda f: f.catching_up, _EITHER),
    Rule("not_useful", "skill", lambda f: f.not_useful, _EITHER),
    Rule("proof_lost", "skill", lambda f: not f.proven and f.setback == "lost", _EITHER),
    Rule("proof_lapsed", "skill", lambda f: not f.proven and f.setback == "lapsed", _EITHER),
    Rule("unproven", "skill", lambda f: not f.proven, _EITHER),
    Rule("no_range", "skill", lambda f: f.range_factor is None, _EITHER),
    Rule("on_trial", "skill", lambda f: f.on_trial, _EITHER),
    Rule("range", "range", lambda f: (f.range_factor or 0) > WIDEST_FACTOR, _EITHER),
)

RULES = (
    Rule("medication", "medication", lambda f: f.medication_excluded),
    Rule("no_models", "no_models", lambda f: not f.has_models),
    Rule("bundle_unusable", "bundle_unusable", lambda f: not f.usable),
    Rule("demo_bundle", "demo_bundle", lambda f: f.demo and not (f.simulated or f.allow_demo)),
    Rule("validation", "validation", lambda f: not f.validated),
    Rule("unsettled", "skill", lambda f: f.unsettled),
    Rule("pretest", "pretest", lambda f: not f.has_calibration),
    Rule("calibration_missed", "suspended", lambda f: keeps_missing(f.agreements)),
    Rule("calibration_lapsed", "age", lambda f: f.calibration_days > f.valid_days),
    Rule("old_pricks", "age", lambda f: f.days_since_pricked > f.valid_days),
    Rule("age_unknown", "clock", lambda f: not f.age_known),
    # The demo's simulated people never age, and its bundles must work in any year.
    Rule("anchor_age", "anchor_age", lambda f: f.anchor_days > ANCHOR_DAYS and not (f.demo and f.simulated)),
    Rule("calibration_ahead", "age", lambda f: f.calibration_ahead),
    Rule("few_pricks", "few_pricks", lambda f: f.days_pricked < FEWEST_PAIRS),
    *PROOF_RULES,
    Rule("date_unconfirmed", "clock", lambda f: not f.date_certain, _EITHER),
    Rule("person_missed", "suspended", lambda f: f.stopped, ("demo",)),
    Rule("hold", "hold", lambda f: f.on_hold),
    # It comes late, so that a study's office learns the true reason. The site is only ever told this one.
    Rule("blinded", "blinded", lambda f: f.blinded),
    Rule("no_estimate", "skill", lambda f: f.round is not None and not f.round.answered),
    Rule("no_pulse_screen", "skill", lambda f: f.round is not None and not f.round.pulse_screened, _EITHER),
    Rule("prick_disagrees", "prick_disagrees", _contradicted),
    Rule("recent_pricks", "recent_pricks", _unlike_recent_pricks),
)

EXEMPTIONS: dict[Exemption, Callable[[RuleFacts], bool]] = {
    "demo": lambda f: f.demo and f.simulated and f.claims_skill and not f.local,
    # A candidate that does not need the setting is shown as proven, and so is held to every rule.
    "research": lambda f: f.research and any("research" in each.lifted_by and each.applies(f) for each in RULES),
}
"""The first that applies is the one in force. They are judged on what was known before the round."""


@dataclass(frozen=True)
class Decision:
    rule: Rule | None
    """The one that withholds the number. None when it may be shown."""
    exemption: Exemption | None


def decide(facts: RuleFacts) -> Decision:
    before = replace(facts, round=None)
    exemption = next((name for name, applies in EXEMPTIONS.items() if applies(before)), None)
    rule = next((each for each in RULES if exemption not in each.lifted_by and each.applies(facts)), None)
    return Decision(rule, exemption)


def open_to_operators(facts: RuleFacts) -> bool:
    """Whether operators may see the candidate's estimates, also those that the person is not shown."""
    if facts.blinded:
        return False
    return decide(facts).exemption is not None or not any(each.applies(facts) for each in PROOF_RULES)
