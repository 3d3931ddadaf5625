"""A round's recordings as one file of the office: each is a line of JSON and then its packed samples."""

from collections.abc import Sequence
from pathlib import Path

from edge.atomic import replacing
from edge.errors import InputError
from edge.study.records import PackedRecording


def keep(path: Path, recordings: Sequence[PackedRecording]) -> None:
    """A round's recordings never change, so a file that is there stays."""
    if recordings and not path.exists():
        with replacing(path, 0o600) as file:
            for each in recordings:
                file.write(each.model_dump_json().encode() + b"\n" + each.content)


def read(path: Path) -> list[PackedRecording]:
    """The list is empty if the station sent none."""
    if not path.exists():
        return []
    found = []
    with path.open("rb") as file:
        while line := file.readline():
            try:
                facts = PackedRecording.model_validate_json(line)
            except ValueError:
                raise InputError("bad_recording", f"{path} is damaged; go back to a copy of the folder.") from None
            found.append(facts.model_copy(update={"content": file.read(facts.size)}))
    return found
