"""MATLAB's .mat files: up to version 7 through SciPy, and version 7.3, which is HDF5, through h5py."""

import faulthandler
import importlib
import math
import multiprocessing
import struct
import zlib
from collections.abc import Iterator
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from edge.errors import InputError, require_extra
from edge.recordings.opened import OpenedFile
from edge.recordings.source import FileSignal
from edge.recordings.variables import read_variables
from edge.tables.text import check_bytes, check_size, too_many

LARGEST_UNPACKED_BYTES = 512 * 2**20
_MOST_CELLS = 100_000
_COMPRESSED = 15
_PIECE = 2**16


def recognises(file: OpenedFile) -> bool:
    """Version 4 has no signature, and begins with a small 32-bit number."""
    return file.signature.startswith((b"MATLAB 5", b"MATLAB 7")) or (
        file.path.suffix.lower() == ".mat" and file.signature[:4].count(0) >= 2 and file.signature[12:16].count(0) >= 3
    )


def _check_unpacked(path: Path, size: int) -> None:
    check_bytes(path, size, LARGEST_UNPACKED_BYTES, " when unpacked")


def _unpacked_sizes(path: Path) -> Iterator[int]:
    """What the variables unpack to, a piece at a time, so that counting can stop at the limit."""
    with path.open("rb") as stream:
        tag = struct.Struct("<II" if stream.read(128)[126:] == b"IM" else ">II")
        while len(start := stream.read(tag.size)) == tag.size:
            kind, size = tag.unpack(start)
            end = stream.tell() + size
            if kind == _COMPRESSED:
                unpacker = zlib.decompressobj()
                while piece := stream.read(min(_PIECE, end - stream.tell())):
                    yield len(unpacker.decompress(piece))
            else:
                yield size
            stream.seek(end)


def _load(path: Path) -> dict[str, Any]:
    for _, shape, kind in scipy.io.whosmat(str(path), appendmat=False):
        _check_unpacked(path, 8 * math.prod(shape))
        if kind in ("cell", "struct") and math.prod(shape) > _MOST_CELLS:
            raise too_many(path, _MOST_CELLS, "cells or structures in one variable")
    stored = scipy.io.loadmat(str(path), appendmat=False, simplify_cells=True)
    return {name: value for name, value in stored.items() if not name.startswith("__")}


def _through_scipy(file: OpenedFile) -> dict[str, Any]:
    """Read the file with SciPy in a child process, since one wrong byte can crash its parser."""
    importlib.import_module("scipy.io")  # Only when needed, and once for all children.
    total = 0
    for size in _unpacked_sizes(file.path) if file.signature.startswith(b"MATLAB") else ():
        _check_unpacked(file.path, total := total + size)
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork"), faulthandler.disable) as child:
        try:
            return child.submit(_load, file.path).result()
        except BrokenProcessPool:
            raise ValueError("its parser crashed") from None


def _through_h5py(file: OpenedFile) -> dict[str, Any]:
    require_extra("formats", "h5py")
    import h5py

    found = {}

    def visit(name: str, item: Any) -> None:
        """Text is stored as numbers, and a set may keep its data in other files."""
        numeric = isinstance(item, h5py.Dataset) and item.dtype.kind in "iuf" and name[0] != "#"
        if numeric and item.attrs.get("MATLAB_class") != b"char" and not (item.external or item.is_virtual):
            found[name.replace("/", ".")] = item

    with h5py.File(file.path, "r") as stored:
        stored.visititems(visit)
        _check_unpacked(file.path, sum(8 * each.size for each in found.values()))
        return {name: np.asarray(each[()]).T for name, each in found.items()}


def read(file: OpenedFile) -> FileSignal:
    check_size(file.path, LARGEST_UNPACKED_BYTES)
    with file.through_library("MATLAB"):
        variables = _through_h5py(file) if file.signature.startswith(b"MATLAB 7.3") else _through_scipy(file)
    if not variables:
        raise InputError("no_samples", f"{file.path} holds no variables; save the signal in it as a vector.")
    return read_variables(file, variables)
