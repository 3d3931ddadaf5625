"""What a release answered, later releases answer too. They may add keys, but not drop or retype one."""

import json

import pytest

from tests.released.defaults import defaults
from tests.released.record import RELEASES, SCENARIOS, pins_of
from tests.released.shapes import breaks, shape_of


def pins(release, name):
    return json.loads((pins_of(release) / f"{name}.json").read_bytes())


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_commands_and_routes_answer_as_released(scenario, tmp_path):
    now, found = SCENARIOS[scenario](tmp_path), []
    for release in (release for release, scenarios in RELEASES.items() if scenario in scenarios):
        pinned = pins(release, scenario)
        assert list(now) == list(pinned), f"The cases have changed; record them again from release {release}."
        found += [f"{release}, {case}: {each}" for case in pinned for each in breaks(pinned[case], now[case])]
    assert not found, "\n".join(found)


@pytest.mark.parametrize("release", RELEASES)
def test_arguments_that_are_left_out_mean_what_they_did(release):
    now, pinned = defaults(), pins(release, "defaults")
    assert {name: (was, now.get(name)) for name, was in pinned.items() if now.get(name) != was} == {}


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_command_and_route_is_pinned_in_success(release):
    cases = [each for scenario in RELEASES[release] for each in pins(release, scenario).items()]
    succeeded = {case.partition(":")[0] for case, pin in cases if pin["status"] in (0, 200, 201, 202, 204)}
    offered = pins(release, "offered")
    assert {*offered["commands"], *offered["routes"]} - succeeded == set()


WAS = {"status": "estimated", "count": 3, "mgdl": 1.5, "note": None, "rows": [{"x": 1}], "error": {"code": "busy"}}


@pytest.mark.parametrize(
    ("change", "varies", "broken"),
    [
        ({"more": 1, "mgdl": 2, "note": "now said", "rows": [{"x": 2, "y": 3}]}, False, []),
        ({"rows": [{"y": 1}]}, False, ["$.rows[].x"]),
        ({"rows": [{"y": 1}]}, True, ["$.rows[].x"]),
        ({"rows": []}, False, ["$.rows[]", "$.rows[].x"]),
        ({"rows": [], "mgdl": None}, True, []),
        ({"mgdl": None}, False, ["$.mgdl"]),
        ({"mgdl": "1.5"}, True, ["$.mgdl"]),
        ({"count": 3.0}, False, ["$.count"]),
        ({"status": "shown"}, False, ["$.status"]),
        ({"error": {"code": "occupied"}}, False, ["$.error.code"]),
    ],
)
def test_what_counts_as_a_break(change, varies, broken):
    pinned = {"status": 0, "shape": shape_of([WAS]), "varies": varies}
    found = breaks(pinned, {"status": 0, "shape": shape_of([WAS | change])})
    assert [each.split()[0] for each in found] == broken
    assert breaks(pinned, pinned | {"status": 3}) == ["status was 0, is 3"]
