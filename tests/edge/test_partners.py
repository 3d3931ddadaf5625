"""Which of the anchor's windows each window is paired with, in new bundles and in those of earlier releases."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from edge.engine import Engine
from edge.methods.inputs import deduction_inputs
from edge.methods.replicate import prepare
from edge.models.bundle import open_bundle
from edge.models.packing import redescribe_bundle
from edge.models.terms import Preprocessing
from hw_sim.demo import REGULAR
from tests.stations import ANCHOR_DAY

RELEASED = Path(__file__).parents[1] / "formats/0.2.0/personal.bundle"
ROUND = REGULAR.visits(1)[0].round()


def restated(tmp_path, preprocessing):
    path = shutil.copy(RELEASED, tmp_path / "restated.bundle")
    return redescribe_bundle(path, open_bundle(path).description.model_copy(update={"preprocessing": preprocessing}))


def estimates(bundle, recordings):
    with Engine(bundle) as engine:
        return np.array([each.estimates_mgdl for each in engine.measure(REGULAR.id, recordings, ANCHOR_DAY).replicates])


def partners(replicate, choices=70):
    """The anchor's windows hold their own numbers."""
    anchor = np.repeat(np.arange(choices, dtype=np.float32)[:, None], 406, axis=1)
    return deduction_inputs(replicate, anchor, 100, "by_time")["pairs"][:, 0, 1].astype(int)


@pytest.mark.parametrize("detector", ["upstroke", "upstroke-blocks"])
def test_one_code_in_one_sample_leaves_a_new_bundles_estimates_where_they_were(tmp_path, detector):
    nudged = [replace(each, samples=each.samples + (np.arange(15_000) == 4000)) for each in ROUND]
    old = restated(tmp_path, Preprocessing(detector=detector))
    assert np.abs(estimates(old, nudged) - estimates(old, ROUND)).max() > 1
    new = restated(tmp_path, Preprocessing.for_new("deduction", detector))
    assert np.abs(estimates(new, nudged) - estimates(new, ROUND)).max() < 1


def test_a_beat_less_changes_no_other_windows_partner():
    whole = prepare(ROUND[0], "upstroke")
    fewer = replace(whole, vectors=np.delete(whole.vectors, 3, axis=0), window_ends=np.delete(whole.window_ends, 3))
    assert partners(fewer).tolist() == np.delete(partners(whole), 3).tolist()


def test_the_rule_that_bundles_name_stays_as_the_manual_states_it():
    """By hand: the fractional parts of 3, 3, 4 and 119 times 0.618034 are 0.854, 0.854, 0.472 and 0.546."""
    whole = prepare(ROUND[0], "upstroke")
    four = replace(whole, vectors=whole.vectors[:4], window_ends=np.array([399, 499, 500, 14_999]))
    assert partners(four, 100).tolist() == [85, 85, 47, 54]


@pytest.mark.parametrize("choices", [35, 70, 150])
def test_partners_come_from_all_over_the_anchor(choices):
    chosen = partners(prepare(ROUND[0], "upstroke"), choices)
    shares = np.histogram(chosen, 4, (0, choices))[0] / len(chosen)
    assert shares == pytest.approx([0.25] * 4, abs=0.1)


def test_only_a_bundle_with_the_new_rule_needs_a_newer_release(tmp_path):
    same = restated(tmp_path, Preprocessing(detector="upstroke"))
    assert same.manifest_bytes == open_bundle(RELEASED).manifest_bytes
    manifest = json.loads(restated(tmp_path, Preprocessing.for_new("deduction", "upstroke")).manifest_bytes)
    assert (manifest["version"], manifest["description"]["preprocessing"]["partners"]) == (2, "by_time")
    assert Preprocessing.for_new("implicit", "upstroke").model_dump() == {"detector": "upstroke"}


@pytest.mark.parametrize(
    ("detector", "expected"),
    [
        ("upstroke", [[124.4, 116.6, 114.4], [124.1, 116.7, 116.5]]),
        ("upstroke-blocks", [[125.3, 116.6, 113.4], [123.7, 118.5, 115.8]]),
    ],
)
def test_an_earlier_bundle_gives_what_its_release_gave(tmp_path, detector, expected):
    """The first three models' estimates of both replicates, as the code of release 0.2 gives them."""
    found = estimates(restated(tmp_path, Preprocessing(detector=detector)), ROUND)
    assert found[:, :3] == pytest.approx(np.array(expected), abs=0.5)
