"""WFDB and EDF records, through their own libraries."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from edge.errors import GlucoedgeError, InputError, require_extra
from edge.recordings.columns import best_named, describe, named_column, only_column
from edge.recordings.names import role
from edge.recordings.parsing.rows import MOST_ROWS
from edge.recordings.source import Source, check_length, chosen_rate
from edge.tables.text import check_size


def wfdb_header(path: Path) -> Path | None:
    """A record is named by its header, by its signal file, or by their name without an ending."""
    if path.suffix == ".hea":
        return path
    header = path.with_suffix(".hea") if path.suffix in (".dat", ".mat") else Path(f"{path}.hea")
    return header if header.is_file() and (path.suffix in (".dat", ".mat") or not path.exists()) else None


def is_edf(path: Path) -> bool:
    return path.suffix.lower() in (".edf", ".bdf")


@contextmanager
def _explained(path: Path, kind: str, notes: list[str]) -> Iterator[None]:
    """The libraries raise errors of every class on a damaged file, and only warn of one that is cut short."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            yield
    except (GlucoedgeError, OSError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError("bad_record", f"{path} is not a sound {kind} record ({cause}); copy it again.") from error
    notes += [f"The {kind} library warns: {each.message}" for each in caught if each.category is UserWarning]


def _channel(path: Path, labels: Sequence[str], column: str | int | None, notes: list[str]) -> int:
    names, every = tuple(labels), list(range(len(labels)))
    if column is not None:
        return named_column(path, names, column)
    unknown = [index for index in every if role(names[index]) == "unknown"]
    index = only_column(path, names, best_named(names, every) or (unknown if len(every) == 1 or unknown[1:] else []))
    notes.append(f"The signal is {describe(names, index)}.")
    return index


def _check_count(path: Path, count: int, rate_hz: float) -> None:
    check_length(path, count, rate_hz)
    if count > MOST_ROWS:
        raise InputError("too_large", f"{path} has more than {MOST_ROWS:,} samples, the limit; split it into parts.")


def read_wfdb(header: Path, given_hz: float | None, column: str | int | None, notes: list[str]) -> Source:
    require_extra("formats", "wfdb")
    import wfdb

    check_size(header, 2**24)
    # An absolute path, so that the library cannot take the name for a network address.
    name = str(header.absolute().with_suffix(""))
    with _explained(header, "WFDB", notes):
        facts = wfdb.rdheader(name, rd_segments=True)
        labels = [label or "" for label in facts.sig_name or []]
        index = _channel(header, labels, column, notes)
        _check_count(header, facts.sig_len or 0, facts.fs)
        record = wfdb.rdrecord(name, channels=[index], smooth_frames=False)
        samples, stated_hz = np.array(record.e_p_signal[0], float), float(record.fs * record.samps_per_frame[0])
    return Source(samples, chosen_rate(header, given_hz, stated_hz, notes), labels[index])


def read_edf(path: Path, given_hz: float | None, column: str | int | None, notes: list[str]) -> Source:
    require_extra("formats", "edfio")
    import edfio

    check_size(path)
    with _explained(path, "EDF", notes):
        record = edfio.read_bdf(path) if path.suffix.lower() == ".bdf" else edfio.read_edf(path)
        signal = record.signals[_channel(path, record.labels, column, notes)]
        _check_count(path, round(record.duration * signal.sampling_frequency), signal.sampling_frequency)
        if not record.is_continuous:
            raise InputError(
                "broken_record", f"{path} is an EDF+ record with pauses; export one continuous part of it."
            )
        samples = np.array(signal.data, float)
    return Source(samples, chosen_rate(path, given_hz, signal.sampling_frequency, notes), signal.label)
