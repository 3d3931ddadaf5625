"""The answers to recent saves, so that a save which is sent again gets its first answer and is not done twice.

They hold names and cards' codes, so they stay in memory, and not for long. Only the web loop calls `SavedAnswers`,
except for `forget`.
"""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

from starlette.types import Message

KEPT_S = 15 * 60
MOST_ANSWERS = 500
MOST_BYTES = 4_000_000

Save = tuple[str, str]
"""An operator's name, and the key that they sent."""


@dataclass(frozen=True)
class SavedAnswer:
    request: bytes
    """A hash of what was asked."""
    messages: list[Message]
    era: object
    """What tells whether there has been an erasure or a restore since."""
    made_s: float = field(default_factory=time.monotonic)

    @property
    def size(self) -> int:
        return sum(len(each.get("body", b"")) for each in self.messages)


class SavedAnswers:
    def __init__(self) -> None:
        self._answers: dict[Save, SavedAnswer] = {}
        self._under_way: dict[Save, asyncio.Event] = {}

    @asynccontextmanager
    async def turn_of(self, save: Save) -> AsyncIterator[None]:
        """Wait until no other request is making this save, as after a double tap."""
        while other := self._under_way.get(save):
            await other.wait()
        self._under_way[save] = asyncio.Event()
        try:
            yield
        finally:
            self._under_way.pop(save).set()

    def find(self, save: Save, era: object) -> SavedAnswer | None:
        answers = self._answers
        for outdated in [name for name, each in answers.items() if each.era != era]:
            del answers[outdated]
        return answers.get(save)

    def keep(self, save: Save, answer: SavedAnswer) -> None:
        """The oldest make room."""
        answers = self._answers
        answers[save] = answer
        while len(answers) > MOST_ANSWERS or sum(each.size for each in answers.values()) > MOST_BYTES:
            del answers[next(iter(answers))]
        asyncio.get_running_loop().call_later(KEPT_S, self._expire, save, answer.made_s)

    def _expire(self, save: Save, made_s: float) -> None:
        answers = self._answers
        if save in answers and answers[save].made_s == made_s:
            del answers[save]

    def forget(self) -> None:
        self._answers = {}
