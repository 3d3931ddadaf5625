"""What a ratio of speeds was taken on: the processor's vector instructions, its nominal peak, and the load."""

import os
import platform
import re
from dataclasses import dataclass
from pathlib import Path

from edge.models.runtime import core_count
from edge.models.weight_cache import cpu_features


@dataclass(frozen=True)
class InstructionSet:
    """Multiply-adds a cycle on one core with two vector units."""

    name: str
    int8_per_cycle: int
    float_per_cycle: int


_BY_FEATURE = {
    "avx512_vnni": InstructionSet("AVX-512 VNNI", 128, 32),
    "avx_vnni": InstructionSet("AVX-VNNI", 64, 16),
    "avx512bw": InstructionSet("AVX-512", 64, 32),
    "avx2": InstructionSet("AVX2", 32, 16),
    "asimddp": InstructionSet("NEON with dot products", 32, 8),
    "asimd": InstructionSet("NEON", 8, 4),
}


def _instruction_set() -> InstructionSet | None:
    features = cpu_features()
    return next((found for feature, found in _BY_FEATURE.items() if feature in features), None)


def instructions() -> str:
    found = _instruction_set()
    return (found.name if found else platform.machine()) + " and AMX" * ("amx_int8" in cpu_features())


def describe() -> str:
    return f"{core_count()} cores with {instructions()}, at a load of {os.getloadavg()[0]:.1f}"


def seconds_at_peak(int8_products: float, float_products: float) -> float | None:
    """On all cores at the clock rate that Linux reports, without AMX. None where it reports none."""
    found, info = _instruction_set(), Path("/proc/cpuinfo")
    if found is None or not (megahertz := re.search(r"cpu MHz\s*: ([\d.]+)", info.read_text())):
        return None
    cycles = int8_products / found.int8_per_cycle + float_products / found.float_per_cycle
    return cycles / (core_count() * float(megahertz[1]) * 1e6)


def stolen_s() -> float:
    """For how long a virtual machine's host has kept its cores from running, in all. No priority helps against that."""
    return int(Path("/proc/stat").read_text().split(maxsplit=9)[8]) / os.sysconf("SC_CLK_TCK")
