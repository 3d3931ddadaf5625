"""One converted model, and the plain data file in which an interrupted training or conversion finds it again."""

import json
import zipfile
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np

from converter.quantizing.parity import Parity
from edge.arrays import Floats, Floats32
from edge.atomic import replacing
from edge.errors import InputError
from edge.models.input_arrays import SHAPES
from edge.models.terms import Method

_FILE_VERSION = 1


@dataclass(frozen=True, eq=False)
class Exported:
    """One converted model that passed the parity check."""

    method: Method
    scheme: str
    stages: tuple[bytes, ...] = field(repr=False)
    parity: Parity
    test_inputs: dict[str, Floats32] = field(repr=False)
    original_mgdl: Floats = field(repr=False)
    converted_mgdl: Floats = field(repr=False)
    """The estimates for the check's rows."""
    notes: tuple[str, ...] = ()
    """What its owner should know about how it was read."""

    @property
    def size_bytes(self) -> int:
        return sum(map(len, self.stages))

    @property
    def error_mgdl(self) -> float:
        return self.parity.error_mgdl


def save_exported(path: Path, model: Exported) -> None:
    """Write an NPZ file, whole or not at all."""
    header = {
        "version": _FILE_VERSION,
        "method": model.method,
        "scheme": model.scheme,
        "stages": len(model.stages),
        "parity": asdict(model.parity),
        "notes": model.notes,
    }
    blobs = {"header": json.dumps(header).encode(), **{f"stage_{n}": stage for n, stage in enumerate(model.stages)}}
    arrays = {name: np.frombuffer(blob, np.uint8) for name, blob in blobs.items()}
    estimates = {"original_mgdl": model.original_mgdl, "converted_mgdl": model.converted_mgdl}
    with replacing(Path(path)) as file:
        np.savez(file, allow_pickle=False, **arrays, **estimates, **model.test_inputs)


def load_exported(path: Path) -> Exported:
    """Raises `InputError` for a file that is damaged or of another version, which is then simply made again."""
    with Path(path).open("rb") as file:
        try:
            arrays = np.load(file, allow_pickle=False)
            header = json.loads(arrays["header"].tobytes())
            if header["version"] != _FILE_VERSION:
                raise ValueError
            return Exported(
                header["method"],
                header["scheme"],
                tuple(arrays[f"stage_{number}"].tobytes() for number in range(header["stages"])),
                Parity(**header["parity"]),
                {name: arrays[name] for name in SHAPES[header["method"]]},
                arrays["original_mgdl"],
                arrays["converted_mgdl"],
                tuple(header["notes"]),
            )
        except (zipfile.BadZipFile, ValueError, LookupError, TypeError, EOFError, RuntimeError, OSError):
            raise InputError("bad_saved_model", f"{path} is damaged or from another version; delete it.") from None
