import os
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from converter.export import bundle_in_memory
from edge.errors import InputError, RefusedError
from edge.models import summary
from edge.models.bundle import Bundle, open_bundle
from edge.models.manifest import Description
from edge.models.packing import redescribe_bundle, sign_bundle
from edge.models.signing import make_keys
from edge.models.terms import Anchor, History, Preprocessing
from tests.edge.models import made


@pytest.fixture(scope="module")
def signed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("signed")
    make_keys(folder / "site.key")
    return made.bundle(folder / "a.bundle", key=folder / "site.key").read_bytes()


def content_of(bundle):
    return bundle.manifest_bytes, [bundle.read_member(name) for name in bundle.manifest.members]


def test_the_same_content_gives_the_same_bytes(tmp_path):
    assert made.bundle(tmp_path / "a").read_bytes() == made.bundle(tmp_path / "b").read_bytes()


@given(st.data())
def test_a_changed_byte_is_refused_or_changes_nothing_that_is_read(signed, data):
    """ZIP's own headers hold fields, such as dates, that mean nothing here."""
    at = data.draw(st.integers(0, len(signed) - 1) | st.integers(0, 3000) | st.integers(-900, -1))
    damaged = bytearray(signed)
    damaged[at] ^= data.draw(st.integers(1, 255))
    try:
        read = content_of(Bundle(bytes(damaged), "it"))
    except RefusedError:
        return
    assert read == content_of(Bundle(signed, "it"))


@given(st.floats(0, 1, exclude_max=True))
def test_every_truncation_is_named(signed, share):
    with pytest.raises(RefusedError, match="is truncated"):
        Bundle(signed[: int(share * len(signed))], "it")


def test_a_model_that_changes_after_opening_is_refused(tmp_path):
    bundle = open_bundle(made.bundle(tmp_path / "a"))
    made.bundle(tmp_path / "a", level=90)
    with pytest.raises(RefusedError, match="does not match its hash"):
        bundle.read_model(0)


def test_signing_keeps_the_identity_and_describing_again_does_not(tmp_path):
    make_keys(tmp_path / "site.key")
    before = open_bundle(made.bundle(tmp_path / "a"))
    after = sign_bundle(tmp_path / "a", tmp_path / "site.key")
    assert (after.sha256, before.signer, len(after.signer)) == (before.sha256, None, 64)
    again = redescribe_bundle(tmp_path / "a", before.description.model_copy(update={"demo": False}))
    assert again.sha256 != before.sha256
    assert again.signer is None


def test_a_bundle_says_what_it_lacks_until_it_has_it():
    models = [made.model("deduction", 50 + n) for n in range(4)]
    bare = bundle_in_memory(Description(method="deduction", demo=True), models[:3])
    for need, option in zip(bare.lacks(), ["--preprocessing", "--person", "--anchor", "S_V", "4 models"], strict=True):
        assert option in need
    whole = Description(
        method="deduction",
        demo=True,
        person="ana",
        preprocessing=Preprocessing(detector="bigger-fall-side"),
        anchor=Anchor(references_mgdl=(100, 104), day=date(2025, 1, 1)),
        history=History(rounds=12, lowest_mgdl=80, highest_mgdl=200, validation_score=90),
    )
    vectors = [np.full((5, 406), 1.5), np.full((7, 406), 2.5)]
    bundle = bundle_in_memory(whole, models, anchor_vectors=vectors)
    assert bundle.lacks() == []
    assert all(map(np.array_equal, bundle.anchor_vectors, vectors))
    with pytest.raises(InputError, match="anchor"):
        bundle_in_memory(whole, models)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    before = made.bundle(tmp_path / "a").read_bytes()
    (tmp_path / "junk.key").write_text("junk")
    with pytest.raises(InputError, match="private key"):
        made.bundle(tmp_path / "a", level=90, key=tmp_path / "junk.key")
    assert (tmp_path / "a").read_bytes() == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "junk.key"]


def test_details_abbreviate_a_long_list_of_recordings(tmp_path):
    provenance = {"recordings": [f"{n:016x}" for n in range(2400)], "sizes": [8, 16]}
    lines = summary.details(open_bundle(made.bundle(tmp_path / "a", provenance=provenance)))
    assert lines[-1] == "provenance: recordings=['0000000000000000', and 2,399 more], sizes=[8, 16]"


def test_copies_of_one_model_are_pointed_out():
    bundle = bundle_in_memory(Description(method="implicit", demo=False), [made.model("implicit", 50)] * 3)
    assert "are the same" in summary.cautions(bundle)[0]


def test_a_pipe_is_refused_without_waiting_for_it(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not a plain file"):
        open_bundle(tmp_path / "pipe")
