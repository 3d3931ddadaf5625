import os

import pytest

from edge.access import operators
from edge.register import enrolment, register
from edge.station.station import Station

SETTINGS = """
name: Riverside
unit: mmol/L
device: sim://?replay=quartermaine.csv
protocol: {low: Ring Dr Okonkwo}
backup_folder: /home/okonkwo/backups
upload: {url: "https://fhir.riverside.example/r4", username: okonkwo, password_file: password}
"""
JOURNAL = """
2026-03-01T08:00:00+00:00 systemd[1]: glucoedge.service: Watchdog timeout (limit 3min)!
2026-03-01T08:00:01+00:00 glucoedge[70]: ERROR The sensor is not ready: /dev/ttyACM0 is gone.
2026-03-01T08:00:02+00:00 glucoedge[71]:   File "/home/okonkwo/edge/store/people.py", line 9, in find
2026-03-01T08:00:02+00:00 glucoedge[71]: KeyError: 'mrn-70413'
2026-03-01T08:00:03+00:00 glucoedge[72]: Error: settings.yaml, line 4: 'Ring Dr Okonkwo' is not allowed.
2026-03-01T08:00:04+00:00 glucoedge-kiosk[80]: [80:80:0301/080004:ERROR:console.cc:1] Wanjiru Quartermaine
2026-03-01T08:00:05+00:00 kernel: hwmon hwmon1: Undervoltage detected!
2026-03-01T08:00:06+00:00 kernel: usb 1-1: Product: Okonkwo's phone
"""
PRIVATE = ["wanjiru", "quartermaine", "mrn-70413", "okonkwo", "riverside", "hunter2", "417.25"]


@pytest.fixture
def data(tmp_path, monkeypatch):
    for name, script in {"journalctl": f"cat <<'END'{JOURNAL}END", "systemctl": "echo NRestarts=3"}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    with Station(tmp_path / "site") as station:
        enrolment.enrol(station, "mrn-70413", "none", "Wanjiru Quartermaine")
        operators.set_password(station, "okonkwo", "hunter2 hunter2")
        register.add_reading(station, "mrn-70413", 417.25, "okonkwo")
    (station.data / "settings.yaml").write_text(SETTINGS)
    (station.data / "password").write_text("hunter2")
    return station.data


def gathered(cli, data):
    assert cli("support", "--data", data, "--json").records == [{"out": "glucoedge-support.txt"}]
    text = (data.parent / "glucoedge-support.txt").read_text()
    assert [each for each in PRIVATE if each in text.lower()] == []
    return text


def test_it_tells_what_a_helper_needs_and_nothing_of_a_person(cli, data):
    text = gathered(cli, data)
    wanted = [
        "people: 1",
        'unit: "mmol/L"',
        "Watchdog timeout",
        "ttyACM0 is gone",
        'people.py", line 9',
        "Undervoltage",
    ]
    assert [each for each in [*wanted, "NRestarts=3", "numpy ", "ok runtime"] if each not in text] == []
    assert "failed:" not in text
    assert cli("support", "--data", data, "--json").records[0]["error"]["code"] == "file_exists"


def test_a_damaged_station_still_gives_one(cli, data):
    (data / "station.db").write_bytes(b"Wanjiru Quartermaine" * 500)
    (data / "settings.yaml").write_text("Dr Okonkwo: Riverside")
    text = gathered(cli, data)
    assert [each for each in ("failed: bad_settings", "failed: store_damaged", "Watchdog") if each not in text] == []
