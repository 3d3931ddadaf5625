"""The shape of each learner's network under a profile, as plain data that needs no framework."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from converter.profile import OwnNetwork, Profile, Schedule
from edge.errors import require_extra
from edge.methods.inputs import WINDOW

NetworkName = Literal["deduction", "implicit", "induction"]

PULSE_FEATURES = 6
REPLICATE_FEATURES = 11
TARGET_RANGE_MGDL = (40.0, 300.0)
"""The glucose at which the last dense layer gives 0 and 1."""

MOST_COMPACT_WEIGHTS = 250_000
"""A network with more kernel weights than this trains on Keras, which can use a GPU."""


@dataclass(frozen=True)
class NetworkLayout:
    """Branches of convolution blocks read the signal. Dense layers read those, the bypass and the scalars, in order."""

    signal: str
    """The name of the input that is a sequence."""
    length: int
    channels: int
    bypass: int
    """How many leading positions of the signal go around the convolutions."""
    scalars: tuple[str, int] | None
    """The name and width of the flat input."""
    kernels: tuple[int, ...]
    """The filter length of each branch."""
    filters: tuple[int, ...]
    first_stride: int
    dense: tuple[int, ...]
    schedule: Schedule

    def blocks(self, taps: int) -> list[tuple[int, int, int, int, int]]:
        """The input length, channels, filters, taps and stride of each block in the branch with this filter length."""
        blocks, length, channels = [], self.length - self.bypass, self.channels
        for depth, filters in enumerate(self.filters):
            stride = 1 if depth else self.first_stride
            blocks.append((length, channels, filters, taps, stride))
            length, channels = _pooled(length, taps, stride), filters
        return blocks

    @property
    def widths(self) -> list[int]:
        """What the first dense layer reads, and then what each one gives."""
        lasts = (self.blocks(taps)[-1] for taps in self.kernels)
        convolved = sum(_pooled(length, taps, stride) * filters for length, _, filters, taps, stride in lasts)
        return [convolved + self.bypass * self.channels + (self.scalars[1] if self.scalars else 0), *self.dense, 1]

    @property
    def is_compact(self) -> bool:
        blocks = (block for taps in self.kernels for block in self.blocks(taps))
        convolving = sum(channels * filters * taps for _, channels, filters, taps, _ in blocks)
        return convolving + sum(width * units for width, units in pairwise(self.widths)) <= MOST_COMPACT_WEIGHTS


def _pooled(length: int, taps: int, stride: int) -> int:
    return ((length - taps) // stride + 1) // 2


def layout_of(name: NetworkName, profile: Profile) -> NetworkLayout:
    if name == "implicit":
        own = profile.implicit
        features = ("features", REPLICATE_FEATURES)
        return NetworkLayout(
            "windows", WINDOW, 1, 0, features, own.kernels, own.filters, own.first_stride, own.dense, own.schedule
        )
    sizes, paired = profile.deduction, name == "deduction"
    return NetworkLayout(
        signal="pairs" if paired else "vectors",
        length=PULSE_FEATURES + WINDOW,
        channels=2 if paired else 1,
        bypass=0 if sizes.features_in_signal else PULSE_FEATURES,
        scalars=("previous_mgdl", 1) if paired else None,
        kernels=(3,),
        filters=sizes.filters,
        first_stride=sizes.first_stride,
        dense=sizes.dense,
        schedule=sizes.schedule if paired else sizes.induction_schedule or sizes.schedule,
    )


def own_network_of(name: NetworkName, profile: Profile) -> OwnNetwork | None:
    """The user's own network for this learner, if any.

    The baseline network stays ours, so that it is a rival of the user's.
    """
    return {"deduction": profile.deduction.network, "implicit": profile.implicit.network}.get(name)


def require_trainer(profile: Profile, *names: NetworkName) -> None:
    """Name the extra to install if one of these networks is beyond the base install's trainer."""
    if any(own_network_of(name, profile) or not layout_of(name, profile).is_compact for name in names):
        require_extra("train", "tensorflow", "keras")
