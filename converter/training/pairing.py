"""Which rounds Deduction Learning pairs with which, and the examples that come of it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from converter.profile import DeductionSizes
from converter.study.study import Loaded, StudyRound
from converter.training.jobs import Example
from edge.methods.inputs import Inputs, deduction_inputs
from edge.models.terms import BY_TIME


@dataclass(frozen=True, eq=False)
class Pairing:
    """One person's rounds, oldest first. A replicate is only ever paired with the same replicate of another round."""

    rounds: Sequence[StudyRound]
    replicates: Sequence[Loaded]

    def with_round_before(self, index: int) -> list[Example]:
        """A round's two replicates as a station would give them to the models, with the round before as the anchor."""
        return [
            Example(deduction_inputs(replicate, earlier.vectors, earlier_mgdl, BY_TIME), target_mgdl)
            for replicate, target_mgdl, earlier, earlier_mgdl in zip(
                self.replicates[index],
                self.rounds[index].references_mgdl,
                self.replicates[index - 1],
                self.rounds[index - 1].references_mgdl,
                strict=True,
            )
        ]

    def with_itself(self, index: int) -> list[Inputs]:
        """A round's two replicates, with that same round as the anchor."""
        both = zip(self.replicates[index], self.rounds[index].references_mgdl, strict=True)
        return [deduction_inputs(replicate, replicate.vectors, mgdl, BY_TIME) for replicate, mgdl in both]

    def with_nearby_rounds(
        self, sizes: DeductionSizes, left_out: Collection[int], seed: Sequence[int]
    ) -> list[Example]:
        """Examples for one fit, in which each window has its own partner, from a round up to `pair_within` away.

        A round that always has the same partner can be told by that partner alone. A network then learns the dozen
        partners by heart, and is misled by an anchor that it has never seen in that place.
        """
        assert sizes.pair_within is not None
        kept = [index for index in range(len(self.rounds)) if index not in left_out]
        most_rows = sizes.schedule.most_rows
        most_windows = most_rows and -(-most_rows // (2 * len(kept)))
        random = np.random.default_rng([*seed, 1])
        return [
            self._mixed(index, partners, side, most_windows, random)
            for index in kept
            if (partners := [other for other in kept if 0 < abs(other - index) <= sizes.pair_within])
            for side in (0, 1)
        ]

    def _mixed(
        self, index: int, partners: list[int], side: int, most_windows: int | None, random: np.random.Generator
    ) -> Example:
        own = random.permutation(self.replicates[index][side].vectors)[:most_windows]
        pairs, previous_mgdl = np.empty((*own.shape, 2), np.float32), np.empty((len(own), 1), np.float32)
        pairs[:, :, 0] = own
        for turn, other in enumerate(random.permutation(partners)):
            rows, theirs = slice(turn, None, len(partners)), self.replicates[other][side].vectors
            pairs[rows, :, 1] = random.choice(theirs, len(own[rows]))
            previous_mgdl[rows] = self.rounds[other].references_mgdl[side]
        return Example({"pairs": pairs, "previous_mgdl": previous_mgdl}, self.rounds[index].references_mgdl[side])
