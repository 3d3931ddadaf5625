"""A station in a study, by its commands: joining, consent, meters, and what its packet holds."""

import csv
import re

import pytest

from edge.access.cards import code_hash
from edge.measuring import measuring, pricks
from edge.register import enrolment, register
from edge.station import upkeep
from hw_sim.cohort import Cohort
from hw_sim.demo import IMPLICIT_BUNDLE
from tests.stations import SHORT_ROUND


@pytest.fixture
def hill(trip):
    trip.new("--blinded")
    with trip.site("hill") as station:
        trip.join(station)
        for person in ("ana", "bo"):
            enrolment.enrol(station, person, "none")
        yield station


def visit(station, person, value=None):
    """The round is too short to use, which is quick, and all the same to a packet."""
    entry = measuring.measure(station, person, SHORT_ROUND)
    return pricks.enter_prick(station, entry.round.uuid, value, "nurse") if value else entry


def test_a_packet_holds_no_name_id_or_typed_text(trip, tmp_path):
    trip.new()
    typed = {
        "id": "Reg/2291-xq",
        "name": "Wanjiru Ñandú 林美玲",
        "operator": "Nurse Okonkwo",
        "code": "ZQ-7781",
        "meter": "Contour-SN5521",
        "lot": "LOT8842K",
        "action": "Gave juice at Mama Akinyi's",
    }
    with trip.site("hill") as station:
        trip.join(station)
        person, card = enrolment.enrol(station, typed["id"], "none", typed["name"])
        trip.at(station, "people", "consent", person.id, "--participant", typed["code"], "--field", "sex=female")
        strips = ("--meter", typed["meter"], "--lot", typed["lot"])
        trip.at(station, "study", "control", "low", "45", "--range", "30", "60", *strips)
        first, second = Cohort().person(3).visits(1)[0].round()
        noted = first.__class__(
            **vars(first) | {"notes": (f"From {typed['name']}.csv",), "sensor": {"by": typed["id"]}}
        )
        entry = measuring.measure(station, person.id, (noted, second))
        pricks.enter_prick(station, entry.round.uuid, 48, typed["operator"])
        trip.at(station, "alerts", "close", trip.at(station, "alerts", "list")["id"], typed["action"])
        packet = trip.packet(station)
    content = trip.decrypted(packet).lower()
    words = {word for text in typed.values() for word in (text, *re.split(r"[\s/]", text)) if len(word) > 5}
    for secret in (*words, person.uuid, card, card.replace(" ", ""), code_hash(card), "林美玲", "command line"):
        for spelled in (secret.lower().encode(), secret.lower().encode("unicode_escape")):
            assert spelled not in content, secret
    assert b"hill" not in packet.read_bytes()
    assert [each["value"] for each in trip.records(packet, "prick")] == [48]
    assert trip.records(packet, "participant")[0]["fields"] == {"sex": "female"}


def test_nothing_leaves_without_consent_and_care_does_not_wait_for_it(trip, hill):
    visit(hill, "ana", 101), visit(hill, "bo", 45)
    assert trip.at(hill, "alerts", "list")["person"] == "bo"
    assert trip.report(trip.packet(hill))["people"] == 0
    trip.at(hill, "people", "consent", "ana")
    packet = trip.packet(hill)
    assert [each["value"] for each in trip.records(packet, "prick")] == [101]
    assert [(report := trip.report(packet))["people"], report["rounds"]] == [1, 1]


def test_a_mistaken_merge_or_move_sends_nothing_of_someone_without_consent(trip, hill):
    trip.at(hill, "people", "consent", "ana")
    wrong, _ = visit(hill, "ana", 222), visit(hill, "bo", 133)
    before = trip.packet(hill)
    trip.at(hill, "prick", wrong.round.uuid, "--at", "2020-01-01", "--move-to", "bo")
    trip.at(hill, "people", "merge", "ana", "bo")
    after = trip.packet(hill)
    assert [each["value"] for each in trip.records(after, "prick")] == [None]
    assert [each["prick_moved"] for each in trip.records(after, "round")] == [True]
    trip.report(after, before)
    assert not any(b'"value":222' in each.read_bytes() for each in trip.office.iterdir() if each.is_file())


@pytest.mark.parametrize("how", ["withdrawn", "erased"])
@pytest.mark.parametrize("onto", ["itself", "a replacement"])
def test_a_withdrawal_outlasts_older_packets_and_backups(trip, hill, how, onto):
    for person in ("ana", "bo"):
        trip.at(hill, "people", "consent", person)
        visit(hill, person, 100)
    old_packet, old_backup = trip.packet(hill), trip.backup(hill)
    assert trip.report(old_packet)["people"] == 2
    trip.at(hill, "people", *(("consent", "ana", "--withdraw") if how == "withdrawn" else ("erase", "ana", "--yes")))
    with hill if onto == "itself" else trip.site("spare") as station:
        if station is not hill:
            trip.restore(station, trip.backup(hill))
        trip.restore(station, old_backup)
        packet = trip.packet(station)
        assert [len(trip.records(packet, kind)) for kind in ("participant", "withdrawal", "round")] == [1, 1, 1]
        assert trip.refusal(station, "evidence") == "blinded"
    trip.ok("study", "accept", trip.office, packet)
    report = trip.report(old_packet)
    assert (report["people"], report["rounds"], report["people_withdrawn"]) == (1, 1, 1)


def test_a_new_consent_does_not_bring_back_what_was_withdrawn(trip, hill):
    trip.at(hill, "people", "consent", "ana", "--participant", "A-1")
    visit(hill, "ana", 100), register.add_reading(hill, "ana", 111, "nurse")
    for _ in range(2):
        trip.at(hill, "people", "consent", "ana", "--withdraw")
    trip.at(hill, "people", "consent", "ana", "--participant", "a 1")
    visit(hill, "ana", 120)
    packet = trip.packet(hill)
    assert [each["value"] for each in trip.records(packet, "prick")] == [120]
    assert [(report := trip.report(packet))["people"], report["rounds"]] == [1, 1]


def test_mistakes_in_a_consent_are_refused(trip, hill):
    trip.at(hill, "people", "consent", "ana", "--participant", "A-1", "--field", "bmi=22,5")
    for words, code in [
        (("--participant", "a1"), "participant_taken"),
        (("--participant", "--"), "bad_participant"),
        (("--field", "year_of_birth=2099"), "bad_field"),
        (("--field", "name=Bo"), "bad_field"),
        (("--withdraw",), "no_consent"),
    ]:
        assert trip.refusal(hill, "people", "consent", "bo", *words) == code
    given = trip.at(hill, "people", "consent", "ana", "--field", "sex=female")["consent"]
    assert (given["participant"], given["fields"], given["version"]) == ("A-1", {"sex": "female", "bmi": 22.5}, 1)


def test_controls_raise_no_alert_and_never_block_a_prick(trip, hill, wall_clock):
    def control(level, value, *strips):
        ends = ("30", "60") if level == "low" else ("260", "350")
        return trip.at(hill, "study", "control", level, value, "--range", *ends, *strips)

    def warnings():
        return {each for each in upkeep.health(hill)["warnings"] if each.startswith("control")}

    assert warnings() == {"control_overdue"}
    assert control("low", "41", "--meter", "A", "--lot", "7")["state"] == "overdue"
    assert (control("high", "300")["state"], warnings()) == ("passed", set())
    assert trip.cli("alerts", "list", "--data", hill.data, "--json").records == []
    failed = control("high", "200")
    assert (failed["passed"], warnings()) == (False, {"control_failed"})
    low = trip.at(hill, "reading", "ana", "45")
    assert (low["alert"], low["meter"], low["lot"]) == ("very_low", "A", "7")
    trip.at(hill, "study", "withdraw-control", failed["id"][:8])
    assert warnings() == set()
    wall_clock.run(days=30)
    assert warnings() == {"control_overdue"}
    assert trip.refusal(hill, "study", "control", "low", "45", "--range", "60", "30") == "bad_range"


def test_a_prick_keeps_its_own_meter_and_naming_it_is_no_correction(trip, hill):
    first = trip.at(hill, "reading", "ana", "100", "--meter", "A", "--lot", "7")
    trip.at(hill, "reading", "bo", "110", "--meter", "B")
    assert (visit(hill, "bo", 120).reading.meter, visit(hill, "bo", 121).reading.lot) == ("B", None)
    assert trip.at(hill, "prick", first["id"], "105")["meter"] == "A"
    mended = trip.at(hill, "prick", first["id"], "105", "--lot", "8")
    assert (mended["meter"], mended["lot"], len(mended["earlier"])) == ("A", "8", 1)


def test_a_round_has_two_pricks_in_or_out_of_a_study(trip, tmp_path):
    with trip.site("plain") as station:
        enrolment.enrol(station, "ana", "none")
        both = ("--reference", "104", "--reference", "49")
        entry = trip.cli("calibrate", "ana", *both, "--device", "sim://", "--data", station.data, "--json").records[0]
        assert (entry["reference_mgdl"], entry["second"]["glucose_mgdl"]) == (104, 49)
        assert trip.at(station, "alerts", "list")["raised_by_mgdl"] == 49
        assert trip.refusal(station, "prick", entry["round"], "99", "--second") == "two_pricks"
        assert trip.refusal(station, "calibrate", "ana", *both, *both[:2], "--device", "sim://") == "usage"
        trip.at(station, "prick", entry["second"]["id"], "109")
        trip.at(station, "export", "study", "--out", tmp_path / "study")
    (row,) = csv.DictReader((tmp_path / "study/study.csv").read_text("utf-8-sig").splitlines())
    assert (float(row["glucose_1_mgdl"]), float(row["glucose_2_mgdl"])) == (104, 109)


def test_a_station_in_no_study_has_none_of_it(trip, hill):
    with trip.site("plain") as station:
        enrolment.enrol(station, "ana", "none")
        for words in (("people", "consent", "ana"), ("export", "packet", "--out", trip.file(""))):
            assert trip.refusal(station, *words) == "no_study"
        assert trip.refusal(station, "reading", "ana", "100", "--meter", "A") == "no_study"
        own = trip.backup(station)
        trip.restore(station, trip.backup(hill))
        assert trip.refusal(station, "evidence") == "blinded"
        assert trip.refusal(station, "export", "packet", "--out", trip.file("")) == "another_site"
        assert trip.refusal(station, "study", "leave", "--yes") == "another_site"
        trip.restore(station, own)
        assert trip.refusal(station, "study", "show") == "no_study"
        assert not (station.data / "study.key").exists()


def test_blinding_outlasts_a_backup_from_before_the_study_and_another_sites(trip):
    trip.new("--blinded")
    with trip.site("hill") as station, trip.site("plain") as other:
        for each in (station, other):
            enrolment.enrol(each, "ana", "none")
        backups = trip.backup(station), trip.backup(other)
        trip.join(station)
        for backup, *options in ([backups[0]], [backups[1]], [backups[1], "--replacement"]):
            trip.restore(station, backup, *options)
            assert trip.refusal(station, "evidence") == "blinded"


def test_the_office_sees_a_station_leave_even_if_it_came_back(trip, hill):
    trip.at(hill, "people", "consent", "ana")
    visit(hill, "ana", 100)
    trip.at(hill, "study", "leave", "--yes")
    assert trip.cli("evidence", "--data", hill.data).status == 0
    visit(hill, "ana", 130)
    trip.ok("study", "new", trip.folder / "other", "--name", "Other")
    assert trip.refusal(hill, "study", "join", trip.folder / "other/invitation") == "packet_due"
    on_leaving = trip.packet(hill)
    assert [each["value"] for each in trip.records(on_leaving, "prick")] == [100]
    trip.join(hill)
    assert trip.refusal(hill, "study", "join", trip.folder / "other/invitation") == "another_study"
    for packet in (trip.packet(hill), on_leaving):
        assert "left" in trip.report(packet)["sites"][0]["attention"]


def test_an_invitation_is_checked_and_so_are_its_bundles(trip, tmp_path):
    fingerprint = trip.new("--bundle", IMPLICIT_BUNDLE)["fingerprint"]
    join = ("study", "join", trip.office / "invitation", "--fingerprint")
    with trip.site("hill") as station:
        for told in ("", fingerprint[:4], fingerprint[::-1]):
            assert trip.refusal(station, *join, told) == "wrong_fingerprint"
        key = trip.ok("models", "keygen", tmp_path / "lab.key")
        trip.at(station, "models", "trust", key["public_key"])
        assert trip.cli(*join, fingerprint, "--data", station.data).status == 3
        assert (trip.refusal(station, "study", "show"), station.bundle_store.installed()) == ("no_study", [])
    with trip.site("lake") as station:
        for _ in range(2):
            trip.at(station, *join, fingerprint[:9].lower())
        assert len(station.bundle_store.installed()) == 1


def test_the_demo_shows_the_trip(cli, tmp_path):
    report = cli("demo", "--study", tmp_path / "study", "--json").records[-1]
    assert (len(report["sites"]), report["people"], report["rounds"], report["people_withdrawn"]) == (3, 17, 136, 1)
    assert {each["site"]: list(each["attention"]) for each in report["sites"] if "controls" in each["attention"]} == {
        "Lakeshore": ["controls"]
    }
    assert report["rounds_scored"] > 0
