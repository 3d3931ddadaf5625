"""PhysioNet's WFDB records, through the wfdb library."""

from pathlib import Path

import numpy as np

from edge.errors import require_extra
from edge.recordings.columns import signal_channel
from edge.recordings.opened import OpenedFile
from edge.recordings.source import FileSignal, check_length
from edge.recordings.timing import timed
from edge.tables.text import check_size


def wfdb_header(path: Path) -> Path | None:
    """Find a WFDB record's header file.

    A record is named by its header, by its signal file, or by their name without an ending.
    """
    if path.suffix == ".hea":
        return path
    header = path.with_suffix(".hea") if path.suffix in (".dat", ".mat") else Path(f"{path}.hea")
    return header if header.is_file() and (path.suffix in (".dat", ".mat") or not path.exists()) else None


def recognises(file: OpenedFile) -> bool:
    return wfdb_header(file.path) is not None


def read(file: OpenedFile) -> FileSignal:
    require_extra("formats", "wfdb")
    import wfdb

    header = wfdb_header(file.path) or file.path
    check_size(header, 2**24)
    # An absolute path, so that the library cannot take the name for a network address.
    name = str(header.absolute().with_suffix(""))
    with file.through_library("WFDB"):
        facts = wfdb.rdheader(name, rd_segments=True)
        labels = tuple(label or "" for label in facts.sig_name or [])
        index = signal_channel(file, labels)
        check_length(header, facts.sig_len or 0, facts.fs)
        record = wfdb.rdrecord(name, channels=[index], smooth_frames=False)
        samples, stated_hz = np.array(record.e_p_signal[0], float), float(record.fs * record.samps_per_frame[0])
    return timed(file, labels, index, samples, stated_hz)
