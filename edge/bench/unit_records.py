"""The files that one unit's test leaves: a JSON record and JUnit, and for a bug report a ZIP file with its trace."""

import json
import platform
import re
import zipfile
from datetime import datetime
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from edge.atomic import replacing
from edge.bench.qualifying import Qualification

FORMAT, FORMAT_VERSION = "glucoedge unit record", 1
UnitRecord = dict[str, Any]


def record_of(found: Qualification, serial: str, device: str) -> UnitRecord:
    traits = found.traits
    return {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "serial": serial,
        "passed": found.passed,
        "time": datetime.now().astimezone().isoformat(timespec="seconds"),
        "device": device,
        "glucoedge": version("glucoedge"),
        **{name: traits and getattr(traits, name) for name in ("link", "firmware", "chip", "simulated", "doubt")},
        "sensor_s": round(found.sensor_s, 1),
        "measurements": [
            {
                "name": each.name,
                "value": each.value,
                "unit": each.limit.unit,
                "low": each.limit.low,
                "high": each.limit.high,
                "passed": each.passed,
                "limits_from": each.limit.origin,
                "note": each.note,
            }
            for each in found.measurements.values()
        ],
        "skipped": [{"name": name, "reason": reason} for name, reason in found.skipped.items()],
        "registers": {f"0x{address:02X}": f"0x{value:06X}" for address, value in sorted(traits.registers.items())}
        if traits
        else {},
    }


def in_words(measurement: dict[str, Any]) -> str:
    value = "no value" if measurement["value"] is None else f"{measurement['value']:.4g} {measurement['unit']}"
    note = measurement["note"] if not measurement["passed"] else ""
    return f"{value}, of {measurement['low']:g} to {measurement['high']:g}. {note}".strip()


def keep(record: UnitRecord, folder: Path) -> Path:
    """Write `SERIAL-N.json` and `SERIAL-N.xml`, and return the first. A unit's earlier tests stay."""
    stem = re.sub(r"[^\w-]", "_", record["serial"], flags=re.ASCII).lstrip("-")[:64]
    for number in count(1):
        try:
            (path := folder / f"{stem}-{number}.json").touch(exist_ok=False)
            break
        except FileExistsError:
            continue
    for each, content in ((path, json.dumps(record, indent=2).encode()), (path.with_suffix(".xml"), junit(record))):
        with replacing(each) as file:
            file.write(content + b"\n")
    return path


def junit(record: UnitRecord) -> bytes:
    failures = sum(not each["passed"] for each in record["measurements"])
    tests, skipped = len(record["measurements"]) + len(record["skipped"]), len(record["skipped"])
    counts = {"tests": str(tests), "failures": str(failures), "errors": "0", "skipped": str(skipped)}
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", counts, name=record["serial"], timestamp=record["time"])
    for each in (*record["measurements"], *record["skipped"]):
        case = ElementTree.SubElement(suite, "testcase", classname=record["serial"], name=each["name"])
        if "reason" in each:
            ElementTree.SubElement(case, "skipped", message=each["reason"])
        elif each["passed"]:
            ElementTree.SubElement(case, "system-out").text = in_words(each)
        else:
            ElementTree.SubElement(case, "failure", message=re.sub(r"[\x00-\x1f]", " ", in_words(each)))
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))


def pack_bug_report(path: Path, record: UnitRecord, trace: Path, doctor: list[dict[str, Any]]) -> None:
    """All that someone without the board needs: `qualify --device replay://bus.trace` gives the same record."""
    computer = {"system": platform.platform(), "python": platform.python_version(), "doctor": doctor}
    if (model := Path("/proc/device-tree/model")).exists():
        computer["model"] = model.read_text(errors="replace").strip("\0")
    with replacing(path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("record.json", json.dumps(record, indent=2))
        archive.writestr("computer.json", json.dumps(computer, indent=2))
        if trace.exists():
            archive.write(trace, "bus.trace")
