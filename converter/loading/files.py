"""From a path to Keras's own model, or to our reading of it. What a file is follows from its content, not its name."""

import hashlib
import json
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import h5py

from converter.loading import hdf5
from converter.loading.bare_weights import infer_network
from converter.loading.keras_2 import for_keras_3
from converter.loading.keras_load import build_described, load_whole
from converter.loading.keras_models import KerasModel
from converter.loading.network import Json, Network, is_model, read_network
from converter.profile import Profile
from edge.errors import InputError
from edge.models.terms import Method

MAX_FILE_BYTES = 4_000_000_000
MAX_DESCRIPTION_BYTES = 16_000_000

_KINDS = "expected a .keras, .h5 or .tflite file, or a SavedModel folder"
_CONFIG, _WEIGHTS, _GRAPH = "config.json", "model.weights.h5", "saved_model.pb"


def read_model(path: Path, method: Method, structure: Profile | Json | None = None) -> Network:
    """Read a model file with our own reader.

    `structure` is for a file that holds only weights: a profile, or what Keras's `model.to_json()` wrote.
    """
    path = _whole(path)
    try:
        if (path / _GRAPH).is_file():
            from converter.loading.saved_model import read_saved_model

            return read_saved_model(path)
        if (path / _CONFIG).is_file():
            return _read_folder(path)
        if path.is_dir():
            raise InputError("bad_model", f"this folder holds no {_GRAPH}; {_KINDS}.")
        if h5py.is_hdf5(path):
            return _read_hdf5(path, method, structure)
        return _read_archive(path)
    except (PermissionError, FileNotFoundError):
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RuntimeError, EOFError, zlib.error) as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        raise InputError("bad_model", f"it is damaged, or no Keras model ({cause}); copy or save it again.") from None


def saved_model_in(path: Path) -> Path | None:
    """The SavedModel's folder, if the path is one or its graph."""
    return _whole(path) if (_whole(path) / _GRAPH).is_file() else None


def load_with_keras(path: Path, structure: Profile | Json | None = None) -> KerasModel | None:
    """Keras's own load of the file. None for bare weights that nothing describes; `InputError` where Keras fails."""
    try:
        with tempfile.TemporaryDirectory() as scratch:
            if path.is_file() and h5py.is_hdf5(path):
                return _keras_from_hdf5(path, Path(scratch), structure)
            if not path.is_dir():
                _unpack(path, Path(scratch))
                path = Path(scratch)
            with (path / _CONFIG).open("rb") as config, _hdf5(path / _WEIGHTS):
                description = _read_description(config)
            if (rewritten := for_keras_3(description)) != description:
                if path != Path(scratch):
                    shutil.copyfile(path / _WEIGHTS, Path(scratch, _WEIGHTS))
                (path := Path(scratch)).joinpath(_CONFIG).write_text(json.dumps(rewritten))
            return load_whole(path, rewritten)
    except (InputError, PermissionError, MemoryError):
        raise
    except Exception as error:  # noqa: BLE001  Keras's errors have no common class.
        cause = " ".join(str(error).rpartition("Exception encountered: ")[2].split())[:160].rstrip(".")
        step = "export it as a SavedModel with the Keras that made it, and give that folder"
        raise InputError("bad_model", f"Keras cannot load it ({cause}); {step}.") from None


def _keras_from_hdf5(path: Path, scratch: Path, structure: Profile | Json | None) -> KerasModel | None:
    """Let Keras load an HDF5 file.

    Keras goes by a file's name, so it is given a link with the name that fits the content.
    """
    with _hdf5(path) as file:
        stored = file.attrs.get("model_config")
        link = scratch / ("model.weights.h5" if "vars" in file else "model.h5")
    description = None if stored is None else json.loads(hdf5.text(stored))
    if description is not None and (rewritten := for_keras_3(description)) != description:
        with h5py.File(shutil.copyfile(path, link), "r+", locking=False) as copy:
            copy.attrs["model_config"] = json.dumps(rewritten)
        return load_whole(link, rewritten)
    link.symlink_to(path.absolute())
    if description is not None:
        return load_whole(link, description)
    if structure is None or isinstance(structure, Profile):
        return None
    model = build_described(structure)
    model.load_weights(link)
    return model


def digest(path: Path) -> str:
    """The SHA-256 of a model file, or of those files in a model's folder that are read."""
    path = _whole(path)
    files = [path]
    if path.is_dir():
        patterns = ("*.pb", "variables/variables.*", _CONFIG, _WEIGHTS)
        files = sorted(file for pattern in patterns for file in path.glob(pattern))
    if sum(file.stat().st_size for file in files) > MAX_FILE_BYTES:
        raise InputError("too_large", f"{path} is larger than 4 GB; save the model without its optimizer.")
    total = hashlib.sha256()
    for file in files:
        if not file.is_file():
            raise InputError("bad_model", f"{file} is not a plain file; {_KINDS}.")
        with file.open("rb") as stream:
            while chunk := stream.read(1 << 20):
                total.update(chunk)
    return total.hexdigest()


def read_structure(path: Path) -> Json:
    """A file that holds what Keras's `model.to_json()` returned."""
    try:
        with path.open("rb") as file:
            structure = _read_description(file)
        if is_model(structure):
            return structure
    except json.JSONDecodeError as error:
        raise InputError(
            "bad_model", f"{path} is not JSON (line {error.lineno}: {error.msg}); write model.to_json() to it."
        ) from None
    except (ValueError, LookupError, TypeError, RecursionError):
        pass
    raise InputError("bad_model", f"{path} does not describe a Keras model; write model.to_json() to it.")


def _read_description(file: IO[bytes]) -> Json:
    content = file.read(MAX_DESCRIPTION_BYTES + 1)
    if len(content) > MAX_DESCRIPTION_BYTES:
        raise InputError(
            "too_large", f"its description of the layers exceeds {MAX_DESCRIPTION_BYTES:,} bytes; {_KINDS}."
        )
    description: Json = json.loads(content)
    return description


def _whole(path: Path) -> Path:
    return path.parent if path.name == _GRAPH else path


@contextmanager
def _hdf5(source: Path | IO[bytes]) -> Iterator[hdf5.Group]:
    with h5py.File(source, "r", locking=False) as file:
        hdf5.check_contained(file)
        yield file


def _read_hdf5(path: Path, method: Method, structure: Profile | Json | None) -> Network:
    with _hdf5(path) as file:
        if "model_config" in file.attrs:
            description = json.loads(hdf5.text(file.attrs["model_config"]))
            return read_network(description, hdf5.named_weights(file["model_weights"]))
        root = file.get("model_weights", file)
        if structure is None or isinstance(structure, Profile):
            return infer_network(hdf5.weights_in_order(root), method, structure)
        return read_network(structure, hdf5.weights_for(root, structure))


def _read_archive(path: Path) -> Network:
    with tempfile.TemporaryDirectory() as scratch:
        _unpack(path, Path(scratch))
        return _read_folder(Path(scratch))


def _read_folder(folder: Path) -> Network:
    with (folder / _CONFIG).open("rb") as config, _hdf5(folder / _WEIGHTS) as weights:
        return read_network(_read_description(config), hdf5.numbered_weights(weights))


def _unpack(path: Path, folder: Path) -> None:
    """Copy out a `.keras` archive's two files. HDF5 reads here and there, which inside one skips the checksum."""
    with path.open("rb") as file:
        if file.read(4) != b"PK\x03\x04":
            raise InputError("bad_model", f"it is no Keras model; {_KINDS}.")
    try:
        with zipfile.ZipFile(path) as archive:
            if not {_CONFIG, _WEIGHTS} <= set(archive.namelist()):
                raise InputError("bad_model", f"this archive holds no {_CONFIG} and {_WEIGHTS}; {_KINDS}.")
            if archive.getinfo(_WEIGHTS).file_size > MAX_FILE_BYTES:
                raise InputError("too_large", "its weights take more than 4 GB; save it without its optimizer.")
            with archive.open(_WEIGHTS) as stored, (folder / _WEIGHTS).open("wb") as copy:
                shutil.copyfileobj(stored, copy)
            with archive.open(_CONFIG) as config:
                (folder / _CONFIG).write_bytes(config.read(MAX_DESCRIPTION_BYTES + 1))
    except zipfile.BadZipFile as error:
        raise ValueError(error) from None
