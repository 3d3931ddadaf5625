from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.errors import InputError
from edge.settings import Settings, read_settings

EXAMPLE = Path(__file__).parents[3] / "systemd/settings.yaml"
TEXT = "# Réglages\nname: Clinique Bénédicte\nunit: mmol/L\nlisten:\n  port: 9000\n"


def read(folder, content):
    (folder / "settings.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_settings(folder)


def test_with_no_settings_a_station_listens_on_loopback_and_lifts_no_screen(tmp_path):
    for settings in (read_settings(tmp_path), read(tmp_path, ""), read(tmp_path, "# nothing\nlisten:\n")):
        assert (settings.listen.host, settings.allow_demo, settings.research) == ("127.0.0.1", False, False)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_editor_may_save_them(tmp_path, encoding, line_end):
    settings = read(tmp_path, TEXT.replace("\n", line_end).encode(encoding))
    assert (settings.name, settings.unit, settings.listen.port) == ("Clinique Bénédicte", "mmol/L", 9000)


def test_a_guessed_code_page_is_said_and_a_stray_byte_is_refused(tmp_path, caplog):
    read(tmp_path, TEXT.encode("cp1252"))
    assert "read as cp1252" in caplog.text
    with pytest.raises(InputError, match=r"line 2: .*encoding"):
        read(tmp_path, TEXT.encode("utf-8-sig").replace("Bé".encode(), b"B\xe9"))


def test_values_are_read_as_they_were_meant(tmp_path):
    settings = read(tmp_path, "name: no\nresult_seconds: 010\nresearch: Yes\nunit: MMOL/L\nlisten:\n\xa0\xa0port: 1\n")
    assert (settings.name, settings.result_seconds, settings.research) == ("no", 10, True)
    assert (settings.unit, settings.listen.port) == ("mmol/L", 1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name: a\nunit: mg\n", "line 2: unit: it should be 'mg/dL' or 'mmol/L'"),
        ("name: a\n\nreserch: true\n", r"line 3: there is no key reserch \(is it research"),
        ("listen:\n  prot: 1\n", r"line 2: there is no key listen.prot \(is it port"),
        ("listen:\n  port: 70000\nunit: x\n", "line 2: listen.port.*line 3: unit"),
        ("listen:\n\tport: 1\n", "line 2: .*tab"),
        ("unit: mg/dL\nname: a\nunit: mmol/L\n", "line 3: unit was already given on line 1"),
        ("name: a\nunit:mg/dL\nresearch: no\n", "line 2: this is not YAML"),
        ("name: a\ndevice: “sim://”\n", "line 2: .*curly"),
        ("name: a\ndevice: /dev/ttyACM0\n", "line 2: device"),
        ("version: 2\nnew_key: 1\n", "line 1: version: .*upgrade"),
        ("name: a\nlisten:\n  host: 0.0.0.0\n", "line 2: .*needs names, certificate, private_key, kiosk_key_file"),
        ("listen:\n  certificate: a.pem\n", "needs private_key"),
        ("upload:\n  url: http://fhir.example.org\n", "line 2: .*only over https"),
        ("upload:\n  url: https://me:secret@fhir.example.org\n", "token_file"),
        ("upload:\n  url: https://:secret@fhir.example.org\n", "password_file"),
        ("upload: {url: 'https://f.example', username: me}", "also needs password_file"),
        ("upload: {url: 'https://f.example', username: 'me:secret', password_file: p}", "no colon"),
        ("upload: {url: 'https://f.example', password: secret}", "is it password_file"),
        ("upload: {url: 'https://f.example', token_file: t, username: me}", "two ways to sign in"),
        ("upload: {url: 'https://f.example', client_id: c}", "needs token_url and client_secret_file"),
        ("upload: {url: 'https://f.example', token_url: 'http://f.example/token'}", "only over https"),
        ("upload: {url: 'https://f.example', patient_system: MRN}", "as a URI"),
        ("upload: {url: 'https://f.example', mode: OpenMRS}", "needs patient_system"),
        ("upload:\n  token_file: a\n", "line 1: upload.url is missing"),
        ("retention_days: 30\n", "line 1: .*120"),
        ("- a\n", "line 1: the file needs lines"),
        ("name: &a [*a]\n", "too many values"),
        pytest.param("#" * 100_001, "100 kB", id="large"),
        pytest.param("name: " + "[" * 5000, "nested", id="deep"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


def test_files_are_found_beside_the_settings(tmp_path):
    upload = read(tmp_path, "upload:\n  url: https://fhir.example.org/r4/\n  token_file: token\n").upload
    assert (upload.url, upload.token_file) == ("https://fhir.example.org/r4", tmp_path / "token")


def test_the_example_is_valid_with_every_line_switched_on(tmp_path):
    lines = EXAMPLE.read_text().splitlines()[1:]
    assert read(tmp_path, "\n".join(lines)).device == "spi://0.0?ready=25"
    assert read(tmp_path, "\n".join(line.removeprefix("# ") for line in lines)).listen.host == "0.0.0.0"


_PIECES = [
    *Settings.model_fields,
    ": ",
    "\n",
    "  ",
    "- ",
    "[",
    "{",
    "'",
    "&a ",
    "*a",
    "!!binary ",
    "1",
    "url",
    "?",
    "\0",
]


@given(st.lists(st.sampled_from(_PIECES), max_size=14).map("".join) | st.binary(max_size=40))
def test_anything_else_is_settings_or_a_named_mistake(tmp_path_factory, content):
    try:
        outcome = read(tmp_path_factory.getbasetemp(), content).version
    except InputError as error:
        outcome = error.code
    assert outcome in (1, "bad_settings")
