"""EDF and BDF records, through the edfio library."""

from pathlib import Path

import numpy as np

from edge.errors import InputError, require_extra
from edge.recordings.columns import signal_channel
from edge.recordings.opened import OpenedFile
from edge.recordings.source import FileSignal, check_length
from edge.recordings.timing import timed
from edge.tables.text import check_size


def is_edf(path: Path) -> bool:
    return path.suffix.lower() in (".edf", ".bdf")


def recognises(file: OpenedFile) -> bool:
    return is_edf(file.path)


def read(file: OpenedFile) -> FileSignal:
    require_extra("formats", "edfio")
    import edfio

    path = file.path
    check_size(path)
    with file.through_library("EDF"):
        record = edfio.read_bdf(path) if path.suffix.lower() == ".bdf" else edfio.read_edf(path)
        index = signal_channel(file, record.labels)
        signal = record.signals[index]
        check_length(path, round(record.duration * signal.sampling_frequency), signal.sampling_frequency)
        if not record.is_continuous:
            raise InputError(
                "broken_record", f"{path} is an EDF+ record with pauses; export one continuous part of it."
            )
        samples = np.array(signal.data, float)
    return timed(file, record.labels, index, samples, signal.sampling_frequency)
