"""The named arrays that each method's models take, and the NPZ files that hold them."""

import math
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.arrays import Floats32
from edge.errors import InputError
from edge.models.terms import DEDUCTION, IMPLICIT, Method

Inputs = Mapping[str, Floats32]

VECTOR_LENGTH = 406
SHAPES: dict[Method, dict[str, tuple[int, ...]]] = {
    DEDUCTION: {"pairs": (VECTOR_LENGTH, 2), "previous_mgdl": (1,)},
    IMPLICIT: {"windows": (400, 1), "features": (11,)},
}
"""The shape of one row of each input."""

OUTPUT = "glucose_mgdl"
MAX_NPZ_BYTES = 1 << 30


def row_count(inputs: Inputs) -> int:
    return len(next(iter(inputs.values())))


def take_rows(inputs: Inputs, rows: slice | NDArray[Any]) -> dict[str, Floats32]:
    return {name: array[rows] for name, array in inputs.items()}


def checked_inputs(arrays: Mapping[str, NDArray[Any]], method: Method, where: str) -> dict[str, Floats32]:
    """Pick the method's inputs by name, as float32. A last axis of length 1 may be left out."""
    wanted = " and ".join(f"{name} (rows, {', '.join(map(str, shape))})" for name, shape in SHAPES[method].items())

    def wrong(cause: str) -> InputError:
        return InputError("bad_inputs", f"{where}: {cause}; {method} models take {wanted}.")

    inputs = {}
    for name, shape in SHAPES[method].items():
        if name not in arrays:
            raise wrong(f"there is no array named {name}")
        array = np.asarray(arrays[name])
        if array.dtype.kind not in "fiu":
            raise wrong(f"{name} does not hold numbers")
        if array.ndim == 0 or shape not in (array.shape[1:], (*array.shape[1:], 1)):
            raise wrong(f"{name} has the shape {array.shape}")
        with np.errstate(over="ignore"):
            inputs[name] = np.ascontiguousarray(array, dtype=np.float32).reshape(len(array), *shape)
        if not np.isfinite(inputs[name]).all():
            row = int(np.argwhere(~np.isfinite(inputs[name]))[0, 0])
            raise InputError("bad_inputs", f"{where}: {name}[{row}] holds a value that is not finite; remove that row.")
    if len({len(array) for array in inputs.values()}) > 1:
        raise wrong("the arrays have different numbers of rows")
    if row_count(inputs) == 0:
        raise wrong("there are no rows")
    return inputs


def read_arrays(path: Path, names: list[str]) -> dict[str, NDArray[Any]]:
    """Read those of `names` that the NPZ file has. Nothing is unpickled, and sizes are checked before reading."""
    arrays = {}
    with path.open("rb") as stream:
        try:
            with zipfile.ZipFile(stream) as archive:
                for name in names:
                    if f"{name}.npy" in archive.namelist():
                        arrays[name] = _read_array(archive, f"{name}.npy", path)
        except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, RuntimeError, OSError):
            raise InputError(
                "bad_inputs", f"{path} is not an NPZ file of plain numeric arrays; save it again with numpy.savez."
            ) from None
    return arrays


def _read_array(archive: zipfile.ZipFile, member: str, path: Path) -> NDArray[Any]:
    npy = np.lib.format
    with archive.open(member) as file:
        read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)
        if math.prod(shape) * dtype.itemsize > MAX_NPZ_BYTES:
            raise InputError("too_large", f"{path}: {member} is larger than 1 GiB; split it into several files.")
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)


def read_inputs(path: Path, method: Method) -> dict[str, Floats32]:
    return checked_inputs(read_arrays(path, list(SHAPES[method])), method, str(path))
