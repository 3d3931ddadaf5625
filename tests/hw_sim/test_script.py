import pytest

from edge.errors import InputError
from hw_sim.faults import Fault
from hw_sim.quirks import Quirks
from hw_sim.script import parse_script
from hw_sim.setup import Setup

SCRIPT = """# Café rig
version: 1
faults:
  - {kind: motion, at_s: 010, for_s: 2.5}
  - kind: mains_flicker
    variant: 60hz
    size:\xa01e2
quirks: {torn_reads: yes, unplugged_diag: 0x1020}
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_script_as_editors_save_it(encoding, newline):
    assert parse_script(SCRIPT.replace("\n", newline).encode(encoding)) == (
        (Fault("motion", 10, 2.5), Fault("mains_flicker", size=100, variant="60hz")),
        Quirks(torn_reads=True, unplugged_diag=0x1020),
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("- {kind: motion}\n- {kind: moton}", "line 2: There is no fault called 'moton'"),
        ("- {kind: motion, at: 3}", "no key 'at'"),
        ("- {kind: motion, at_s: 1, at_s: 2}", "already given on line 1"),
        ("- {kind: motion, at_s: soon}", "at_s: input should be a valid number"),
        ("- {kind: motion, at_s: 1:30}", "at_s"),
        ("- {kind: motion, for_s: -1}", "for_s above 0"),
        ("- {kind: dropped_edges, size: 5}", "give 0 to 1"),
        ("- {kind: unplug, variant: low}", "leave it out"),
        ("- {at_s: 1}", "kind: field required"),
        ("- motion", "keys and values"),
        ("faults: {kind: motion}", "must be a list"),
        ("# nothing yet", "is empty"),
        ("version: 2", "version 1 only"),
        ("faults: [", "not YAML"),
        ("[" * 1000, "nested too deeply"),
        ("#" * 100_001, "over 100 kB"),
        ("- {kind: lost_bytes}", "does not apply to spi"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_is_named(text, words):
    with pytest.raises(InputError, match=words):
        Setup().scripted(text)
