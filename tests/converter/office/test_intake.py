"""Packets in any order, withdrawals, and stations that were restored or replaced."""

from itertools import permutations

import numpy as np
import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from edge.signal.recording import Recording
from edge.study import packet
from edge.study.records import PackedPrick, PackedRecording


def counts(report):
    return report["people"], report["rounds"], report["people_withdrawn"]


def in_every_order(study, *packets):
    """The one report that they give, with the first packet sent twice."""
    reports = []
    for order in permutations(packets):
        study.start_again()
        reports.append(study.report(*order, order[0]))
    assert all(each == reports[0] for each in reports)
    return reports[0]


def recordings(seed):
    return tuple(PackedRecording.of(Recording(each, 100)) for each in np.random.default_rng(seed).normal(size=(2, 50)))


def test_a_withdrawal_removes_the_person_at_every_site_in_any_order(study):
    north, south = study.station(), study.station("Sur")
    leaver, stayer = north.consent("AB-1"), north.consent("AB-2")
    for station, person in [
        (north, leaver),
        (north, stayer),
        (south, south.consent("ab 1")),
        (south, south.consent("ab2")),
    ]:
        station.visit(person, 1 + (station is south))
    before = north.packet(5)
    north.withdraw(leaver, 6)
    report = in_every_order(study, before, north.packet(), south.packet())
    assert (*counts(report), report["people_at_several_sites"]) == (1, 2, 1, 1)
    assert [list(each["attention"]) for each in report["sites"]] == [[], ["withdrawn_elsewhere"]]


def test_a_withdrawal_leaves_no_byte_of_their_values_or_recordings(study):
    north = study.station()
    people = [north.consent(fields={"bmi": bmi}) for bmi in (43.7, 21.3)]
    for number, (person, value) in enumerate(zip(people, (333.25, 111.75), strict=True)):
        north.visit(person, 1, value, recordings=recordings(number))
    old = north.packet()
    theirs, others = [b"43.7", b"333.25", recordings(0)[1].content], [b"21.3", b"111.75", recordings(1)[1].content]
    study.take(old)
    assert all(each in study.all_bytes() for each in theirs)
    unseen = north.packet()
    north.withdraw(people[0], 2)
    study.take(north.packet())
    study.take(unseen)
    assert [each in study.all_bytes() for each in theirs + others] == [False] * 3 + [True] * 3


@pytest.mark.parametrize(
    ("day", "certain", "follows", "counts_again"),
    [(9, True, False, True), (3, True, False, False), (9, False, False, False), (3, False, True, True)],
)
def test_only_a_consent_that_is_known_to_be_later_counts_again(study, day, certain, follows, counts_again):
    north, south = study.station(), study.station("Sur")
    first = north.consent("7")
    north.visit(first, 1)
    old = north.packet()
    north.withdraw(first, 5)
    south.visit(south.consent("7", day, time_certain=certain, follows=[first.consent] * follows), 10)
    assert counts(in_every_order(study, old, north.packet(), south.packet())) == (
        (1, 1, 0) if counts_again else (0, 0, 1)
    )


def test_the_office_keeps_what_a_restored_station_has_lost(study):
    north = study.station()
    person = north.consent()
    north.visit(person, 1)
    backup = list(north.records)
    north.visit(person, 2)
    before = north.packet()
    north.records = backup
    north.visit(person, 3)
    assert in_every_order(study, before, north.packet())["rounds"] == 3


def test_a_prick_that_moved_to_someone_without_consent_is_deleted(study):
    north = study.station()
    prick = north.visit(north.consent(), 1, 333.25)
    before = north.packet()
    north.records[-1] = PackedPrick.gone(prick.uuid, 2)
    report = in_every_order(study, before, north.packet())
    assert report["flow"] == [{"fate": "prick_moved", "reason": None, "rounds": 1}]
    assert b"333.25" not in study.all_bytes()


def test_a_new_key_is_refused_until_it_is_accepted(study):
    north = study.station()
    person = north.consent()
    north.packet()
    old = north.packet(10)
    north.key, north.sequence = Ed25519PrivateKey.generate(), 0
    north.visit(person, 11)
    new = north.packet()
    assert [each.refusal and each.refusal.code for each in study.take(old, new)] == [None, "new_station_key"]
    report = study.report()
    assert (report["rounds"], list(report["sites"][0]["attention"])) == (0, ["silent", "new_key"])
    study.take(new, accept_keys=True)
    report = study.report(old, new)
    assert (report["rounds"], [each["attention"] for each in report["sites"]]) == (1, [{}])


def test_a_station_that_took_over_anothers_records_is_the_same_site(study):
    old, new = study.station(), study.station()
    person = old.consent()
    old.visit(person, 1)
    new.records = list(old.records)
    new.visit(person, 40)
    report = in_every_order(study, old.packet(2), new.packet())
    assert [(each["site"], each["people"], each["rounds"], each["attention"]) for each in report["sites"]] == [
        ("Norte", 1, 2, {})
    ]


def test_merged_records_are_one_person(study):
    north = study.station()
    kept, other = north.consent(), north.consent()
    before = north.packet()
    north.records = [kept.model_copy(update={"merged": (other.record,)})]
    assert in_every_order(study, before, north.packet())["people"] == 1


def test_a_packet_that_goes_wrong_halfway_leaves_nothing(study, monkeypatch):
    north, south = study.station(), study.station("Sur")
    north.visit(north.consent(), 1, recordings=recordings(0))
    north.visit(south.consent(), 1)
    with monkeypatch.context() as careless:
        careless.setattr(packet, "_consented", lambda records, _: records)
        bad = north.packet()
    assert [each.refusal and each.refusal.code for each in study.take(bad, south.packet())] == ["bad_packet", None]
    report = study.report()
    assert ([each["site"] for each in report["sites"]], report["rounds"]) == (["Sur"], 0)
    assert recordings(0)[0].content not in study.all_bytes()
