import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from converter.scoring import grids


def one(grid, reference, estimate, *more):
    return grid(np.array([reference], float), np.array([estimate], float), *more)[0]


@pytest.mark.parametrize(
    ("reference", "estimate", "zone"),
    [
        *[(100, 120, "A"), (100, 80, "A"), (100, 121, "B"), (100, 79, "B"), (115, 138, "A"), (69, 20, "A")],
        *[(70, 180, "E"), (180, 70, "E"), (71, 181, "B"), (71, 182, "C"), (170, 55, "C"), (170, 56, "B")],
        *[(69, 100, "D"), (70, 100, "B"), (241, 179, "D"), (240, 179, "B"), (241, 180, "B"), (50, 70, "D")],
    ],
)
def test_clarke_zones_on_and_beside_their_lines(reference, estimate, zone):
    assert one(grids.clarke, reference, estimate) == zone


@pytest.mark.parametrize(
    ("kind", "reference", "estimate", "zone"),
    [
        *[(1, 140, 170, "A"), (1, 140, 171, "B"), (1, 170, 145, "A"), (1, 170, 144, "B"), (1, 50, 5, "A")],
        *[(1, 70, 110, "B"), (1, 70, 111, "C"), (1, 260, 129, "C"), (1, 80, 216, "D"), (1, 251, 10, "D")],
        *[(1, 35, 155, "D"), (1, 35, 156, "E"), (1, 541, 147, "C"), (1, 715, 600, "A"), (1, 715, 599, "B")],
        *[(2, 230, 330, "A"), (2, 230, 331, "B"), (2, 90, 79, "B"), (2, 91, 0, "C"), (2, 410, 109, "D")],
        *[(2, 35, 91, "D"), (2, 35, 200, "D"), (2, 35, 201, "E")],
    ],
)
def test_parkes_zones_on_and_beside_their_vertices(kind, reference, estimate, zone):
    assert one(grids.parkes, reference, estimate, kind) == zone


@pytest.mark.parametrize(
    ("reference", "estimate", "within"),
    [(60, 75, True), (60, 75.1, False), (99, 84, True), (200, 230, True), (200, 169.9, False), (140, 161, True)],
)
def test_iso_limits(reference, estimate, within):
    assert one(grids.within_iso, reference, estimate) == within


@given(st.floats(20, 600), st.sampled_from([1, 2]))
def test_a_parkes_zone_never_improves_away_from_the_diagonal(reference, kind):
    for end in (0, 900):
        zones = list(grids.parkes(np.full(200, reference), np.linspace(reference, end, 200), kind))
        assert zones[0] == "A"
        assert zones == sorted(zones)


def test_every_published_pair_is_in_its_zone(public_data):
    with (public_data / "glucose/pairs.csv").open() as file:
        rows = list(csv.DictReader(file))
    pairs = np.array([[row["reference_mgdl"], row["estimate_mgdl"]] for row in rows], float).T
    assert list(grids.clarke(*pairs)) == [row["clarke"] for row in rows]
    assert list(grids.parkes(*pairs, 1)) == [row["parkes_type1"] for row in rows]
    assert list(grids.parkes(*pairs, 2)) == [row["parkes_type2"] for row in rows]
