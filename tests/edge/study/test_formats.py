"""The invitation, the packet and the rule for controls."""

import hashlib
import hmac
import json
import tracemalloc
from datetime import UTC, datetime, timedelta
from uuid import uuid4

import numpy as np
import pyrage
import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from pydantic import ValidationError

from edge import encryption
from edge.errors import GlucoedgeError, InputError, RefusedError
from edge.signal.recording import Recording
from edge.study.controls import control_state, in_main_result
from edge.study.fields import checked_fields
from edge.study.invitation import Terms, read_invitation, write_invitation
from edge.study.packet import open_packet, write_packet
from edge.study.records import Control, Header, PackedPrick, PackedRecording, Participant, Round, Withdrawal

NOON = datetime(2027, 3, 1, 12, tzinfo=UTC)
OFFICE_KEY, STATION_KEY = Ed25519PrivateKey.generate(), Ed25519PrivateKey.generate()
SECRET_KEY, RECIPIENT = encryption.new_key()
TERMS = Terms(
    study=uuid4(),
    name="Pulso",
    blinded=True,
    consent_text="I agree.\r\n\r\nSí.",
    check_days=7,
    recipient=RECIPIENT,
    office_key=OFFICE_KEY.public_key().public_bytes_raw().hex(),
    secret="ab" * 32,
)
HEADER = Header(
    study=TERMS.study, station=uuid4(), name="Norte", version="0.3.0", time=NOON, time_certain=True, sequence=1
)
ANA = Participant(record="a" * 32, consent=uuid4(), consent_version=1, time=NOON, time_certain=True, fields={"bmi": 24})
METER, OTHER_METER, LOT, NEW_LOT = (digit * 32 for digit in "1234")


def a_round(**changes):
    facts = {"time": NOON, "time_certain": True, "simulated": False, "usable": True, "blind": True}
    return Round(**{"uuid": uuid4(), "participant": ANA.record} | facts | changes)


def read(path, terms=TERMS, secret_key=SECRET_KEY):
    with open_packet(path, terms, secret_key, path.parent) as packet:
        return packet.header, list(packet.records())


def decrypted(path):
    return pyrage.decrypt(path.read_bytes(), [pyrage.x25519.Identity.from_str(SECRET_KEY)])


def encrypted(content):
    return pyrage.encrypt(content, [pyrage.x25519.Recipient.from_str(RECIPIENT)])


@pytest.fixture
def invitation(tmp_path):
    for name, content in {"one": b"first bundle", "two": b"\n\x00second"}.items():
        (tmp_path / name).write_bytes(content)
    write_invitation(tmp_path / "invitation", TERMS, OFFICE_KEY, [tmp_path / "one", tmp_path / "two"])
    return tmp_path / "invitation"


def test_an_invitation_gives_back_its_terms_and_bundles(invitation, tmp_path):
    found = read_invitation(invitation)
    assert Terms.from_json(json.loads(json.dumps(found.terms.as_json()))) == TERMS
    assert found.terms.consent_text == "I agree.\n\nSí."
    assert [each.read_bytes() for each in found.copy_bundles(tmp_path)] == [b"first bundle", b"\n\x00second"]
    digits = hashlib.sha256(OFFICE_KEY.public_key().public_bytes_raw()).hexdigest().upper()
    assert found.terms.fingerprint.split() == [digits[:4], digits[4:8], digits[8:12], digits[12:16], digits[16:20]]


def test_an_invitation_with_any_byte_changed_lost_or_added_is_refused(invitation):
    whole = invitation.read_bytes()
    flipped = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in range(len(whole))]
    for content in [*flipped, whole[:-1], whole[:300], whole + b"x", b"", whole.replace(b"true", b"false")]:
        invitation.write_bytes(content)
        with pytest.raises(GlucoedgeError, match="invitation"):
            read_invitation(invitation)


@pytest.mark.parametrize(
    ("start", "code"), [(b"glucoedge invitation 2\n", "newer_format"), (b"glucoedge invitation 1\n", "bad_invitation")]
)
def test_a_newer_or_huge_invitation_is_refused_unread(tmp_path, start, code):
    with (tmp_path / "huge").open("wb") as file:
        file.write(start)
        file.truncate(50_000_000_000)
    with pytest.raises(GlucoedgeError) as refusal:
        read_invitation(tmp_path / "huge")
    assert refusal.value.code == code


def test_a_code_hashes_alike_however_it_is_typed():
    expected = hmac.new(b"\xab" * 32, b"code\nab017", "sha256").hexdigest()[:32]
    assert {TERMS.hashed("code", each) for each in ("AB-017", " ab 017", "Ab.\u0660\u0661\u0667")} == {expected}
    assert expected not in (TERMS.hashed("code", "AB-018"), TERMS.hashed("meter", "AB-017"))
    assert [TERMS.hashed("code", each) for each in (None, "", " - ")] == [None] * 3


def test_fields_are_choices_or_numbers():
    typed = {"year_of_birth": "1970", "sex": "Female", "skin_tone": "", "bmi": "24,56"}
    assert checked_fields(typed) == {"year_of_birth": 1970, "sex": "female", "bmi": 24.6}
    wrong = [{"sex": "Ana"}, {"bmi": "nan"}, {"skin_tone": 2.5}, {"skin_tone": True}, {"year_of_birth": 2028}]
    for answers in [*wrong, {"diabetes": "none"}, {"name": "Ana"}]:
        with pytest.raises(InputError):
            checked_fields(answers, TERMS.fields, this_year=2027)


def test_a_packet_gives_back_its_records_and_none_of_the_text_that_came_near_them(tmp_path):
    wave = np.random.default_rng(0).normal(size=(2, 500))
    sensor = {"link": "Ana.csv", "Ana": 1, "red_ma": 5.5}
    recording = Recording(wave[0], 100, ambient=wave[1], gaps=((3, 2),), sensor=sensor, notes=("Ana's file",))
    taken = a_round(reason="Ana", recordings=(PackedRecording.of(recording),) * 2)
    prick = PackedPrick(uuid=uuid4(), revision=1, participant=ANA.record, round=taken.uuid, time=NOON, value="HI")
    records = [
        ANA,
        taken,
        prick,
        PackedPrick.gone(uuid4(), 2),
        Withdrawal(consent=uuid4(), time=NOON, time_certain=False),
    ]
    header = Header(**HEADER.model_dump() | {"warnings": ("disk_low", "Ana")})
    write_packet(tmp_path / "p", TERMS, STATION_KEY, header, iter(records))
    header, found = read(tmp_path / "p")
    assert (header.warnings, found[1].reason, found) == (("disk_low", "other"), "other", records)
    back = found[1].recordings[1].unpacked()
    assert np.array_equal([back.samples, back.ambient], wave)
    assert (back.red, back.gaps, back.sensor) == (None, ((3, 2),), {"red_ma": 5.5})
    assert b"Ana" not in decrypted(tmp_path / "p")
    assert [each.name for each in tmp_path.iterdir()] == ["p"]


@pytest.mark.parametrize("changes", [{"code": "AB-017"}, {"name": "Ana"}, {"fields": {"sex": "Ana"}}, {"record": "7"}])
def test_a_participant_has_no_place_for_text(changes):
    with pytest.raises(ValidationError):
        Participant(**ANA.model_dump() | changes)


def test_nothing_leaves_without_consent(tmp_path):
    with pytest.raises(ValidationError):
        PackedPrick(uuid=uuid4(), revision=1, participant=None, time=None, value=100)
    with pytest.raises(ValueError, match="nobody whose consent"):
        write_packet(tmp_path / "p", TERMS, STATION_KEY, HEADER, [ANA, a_round(participant="b" * 32)])
    assert not list(tmp_path.iterdir())


def test_recordings_pass_through_one_round_at_a_time(tmp_path):
    packed = PackedRecording.of(Recording(np.random.default_rng(0).normal(size=30_000), 500))
    records = [ANA, *(a_round(recordings=(packed, packed)) for _ in range(50))]
    tracemalloc.start()
    write_packet(tmp_path / "p", TERMS, STATION_KEY, HEADER, records)
    with open_packet(tmp_path / "p", TERMS, SECRET_KEY, tmp_path) as packet:
        count = sum(1 for _ in packet.records())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 51
    assert peak < (tmp_path / "p").stat().st_size / 5


def test_a_damaged_changed_foreign_or_newer_packet_is_refused_by_name(tmp_path):
    path = tmp_path / "norte.packet"
    write_packet(path, TERMS, STATION_KEY, HEADER, [ANA])
    whole, plain = path.read_bytes(), decrypted(path)
    another = pyrage.encrypt(plain, [pyrage.x25519.Identity.generate().to_public()])
    for content, code in [
        (whole[:-1], "bad_packet"),
        (whole[:-40] + bytes([whole[-40] ^ 1]) + whole[-39:], "bad_packet"),
        (encrypted(plain.replace(b'"bmi":24', b'"bmi":25')), "bad_packet"),
        (encrypted(plain[:30]), "bad_packet"),
        (another, "foreign_packet"),
        (encrypted(plain.replace(b"packet 1", b"packet 2")), "newer_format"),
        (encrypted(b"a backup"), "not_a_packet"),
        (plain, "not_a_packet"),
    ]:
        path.write_bytes(content)
        with pytest.raises(RefusedError, match=r"norte\.packet") as refusal:
            read(path)
        assert refusal.value.code == code
    path.write_bytes(whole)
    with pytest.raises(RefusedError, match="not written for this study"):
        read(path, TERMS.model_copy(update={"study": uuid4()}))


def control(day, level, result=100, meter=METER, lot=LOT, **more):
    time = NOON + timedelta(day)
    return Control(uuid=uuid4(), time=time, meter=meter, lot=lot, level=level, result=result, allowed=(90, 110), **more)


BOTH = [control(0, "low", 90), control(0, "high", 110)]
FAILURE = control(1, "high", 111)


@pytest.mark.parametrize(
    ("controls", "meter", "lot", "day", "check_days", "state", "counts"),
    [
        (BOTH, METER, LOT, 6, 7, "passed", True),
        (BOTH, METER, LOT, 7, 7, "overdue", False),
        (BOTH, METER, LOT, -0.01, 7, "overdue", False),
        (BOTH[:1], METER, LOT, 1, 7, "overdue", False),
        (BOTH, METER, NEW_LOT, 1, 7, "overdue", False),
        (BOTH, OTHER_METER, LOT, 1, 7, "overdue", False),
        ([*BOTH, FAILURE], METER, LOT, 0.5, 7, "passed", True),
        ([*BOTH, FAILURE, control(2, "low")], METER, LOT, 100, 7, "failed", False),
        ([*BOTH, FAILURE, control(2, "high")], METER, LOT, 3, 7, "passed", True),
        ([*BOTH, control(1, "high", number=1), FAILURE], METER, LOT, 3, 7, "passed", True),
        ([*BOTH, FAILURE, control(2, "high", lot=NEW_LOT)], METER, LOT, 3, 7, "failed", False),
        ([*BOTH, control(1, "low", "LO", lot=NEW_LOT)], METER, LOT, 3, 7, "failed", False),
        ([*BOTH, control(1, "high", 300, withdrawn=True)], METER, LOT, 3, 7, "passed", True),
        (BOTH, None, None, 1, 7, "unknown", False),
        ([], None, None, 1, None, "unknown", True),
        ([], METER, LOT, 1, None, "unknown", True),
        ([FAILURE], None, None, 2, None, "failed", False),
    ],
)
def test_the_state_of_a_meter(controls, meter, lot, day, check_days, state, counts):
    assert control_state(controls, meter, lot, NOON + timedelta(day), check_days) == state
    assert in_main_result(state, check_days) == counts
