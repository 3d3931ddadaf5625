"""A recording's file while it is being read: its path, the user's options, and the notes so far."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from pathlib import Path

from edge.errors import GlucoedgeError, InputError
from edge.tables.text import read_text, split_lines

_HEAD_LINES = 5000


@dataclass(eq=False)
class OpenedFile:
    """Formats know their own by `signature`, `opening` or `head`. The text is read once, so it may be a pipe."""

    path: Path
    rate_hz: float | None = None
    column: str | int | None = None
    notes: list[str] = field(default_factory=list)
    unpacked: Iterator[str] | None = None
    """The text in pieces, if it comes from inside an archive."""

    @cached_property
    def signature(self) -> bytes:
        """The first bytes, or none for a pipe."""
        if not self.path.is_file():
            return b""
        with self.path.open("rb") as file:
            return file.read(16)

    @cached_property
    def _pieces(self) -> Iterator[str]:
        return self.unpacked or read_text(self.path, self.notes)

    @cached_property
    def opening(self) -> str:
        """The first megabyte as text."""
        return next(self._pieces, "")

    def text(self) -> Iterator[str]:
        """The whole text in pieces, for a format that has no lines."""
        return chain([self.opening], self._pieces)

    @cached_property
    def rest(self) -> Iterator[list[str]]:
        """The batches of lines that follow `head`."""
        return split_lines(self.path, self.text())

    @cached_property
    def head(self) -> list[str]:
        """Enough lines to show the layout, however long our own list of gaps is."""
        lines: list[str] = []
        for count, batch in enumerate(self.rest):
            lines += batch
            if count > 16 or (len(lines) > _HEAD_LINES and "#" not in lines[-_HEAD_LINES][:2]):
                break
        return lines

    @contextmanager
    def through_library(self, kind: str) -> Iterator[None]:
        """Explain a library's failures. They raise errors of every class on a damaged file, or only warn."""
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                yield
        except (GlucoedgeError, MemoryError):
            raise
        except Exception as error:
            if isinstance(error, OSError) and error.filename:
                raise
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            raise InputError(
                "bad_record", f"{self.path} is not a sound {kind} record ({cause}); copy it again."
            ) from error
        self.notes += [f"The {kind} library warns: {each.message}" for each in caught if each.category is UserWarning]
