"""What a training run is told, apart from the data, and the record of both that a bundle keeps."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version

from pydantic import JsonValue

from converter.profile import Profile
from converter.study.study import StudyRound
from edge.models.age import TRAINED_UNTIL
from edge.models.bundle import Description
from edge.models.terms import BY_TIME, DEDUCTION, Limits, Method, Preprocessing

_DIGEST_DIGITS = 16
_SHORTER_ALLOWED = 5 / 6


@dataclass(frozen=True)
class Recipe:
    profile: Profile
    detector: str
    seed: int = 0

    def fingerprint(self, method: Method, rounds: Sequence[StudyRound]) -> str:
        """Equal fingerprints give equal models. File names and the table's order are no part of it."""
        facts = [
            (each.person, str(each.day), each.digests, each.references_mgdl, each.simulated)
            + ((each.hba1c_percent,) if method == "implicit" else ())
            for each in rounds
        ]
        settings = (version("glucoedge"), getattr(self.profile, method), self.profile.limits, self.detector, self.seed)
        rule = (BY_TIME,) if method == DEDUCTION else ()
        return hashlib.sha256(repr((method, settings + rule, facts)).encode()).hexdigest()

    def describe(self, method: Method, rounds: Sequence[StudyRound], fitted_on: Sequence[StudyRound]) -> Description:
        """Make a bundle's description.

        `rounds` are all that were given, and `fitted_on` those that were not held out.
        """
        provenance: dict[str, JsonValue] = {
            "made_by": f"glucoedge {version('glucoedge')} train",
            "fingerprint": self.fingerprint(method, rounds),
            "seed": self.seed,
            "network": getattr(self.profile, method).model_dump(mode="json"),
            "people": len({each.person for each in fitted_on}),
            "rounds": len(fitted_on),
            TRAINED_UNTIL: max((str(each.day) for each in fitted_on if each.day), default=None),
            "recordings": [digest[:_DIGEST_DIGITS] for each in fitted_on for digest in each.digests],
        }
        return Description(
            method=method,
            demo=any(each.simulated for each in rounds),
            preprocessing=Preprocessing.for_new(method, self.detector),
            limits=self._limits(fitted_on),
            provenance=provenance,
        )

    def _limits(self, fitted_on: Sequence[StudyRound]) -> Limits:
        """Choose the screens' limits. Models fitted on short recordings may measure from short ones."""
        limits = self.profile.limits
        lengths_s = sorted(each.shortest_s for each in fitted_on)
        typical_s = round(_SHORTER_ALLOWED * lengths_s[len(lengths_s) // 2], 3)
        return limits.model_copy(update={"shortest_s": min(limits.shortest_s, typical_s)})


def trained_on(description: Description, rounds: Sequence[StudyRound]) -> list[StudyRound]:
    """Pick those of `rounds` with a recording that the models were fitted on."""
    listed = description.provenance.get("recordings")
    known = set(map(str, listed)) if isinstance(listed, list) else set()
    return [each for each in rounds if any(digest[:_DIGEST_DIGITS] in known for digest in each.digests)]
