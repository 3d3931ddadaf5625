import math
import struct
from binascii import crc_hqx
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from afe4490.framing import bridge, evm
from afe4490.framing.openview import OpenViewFramer, find_packets
from afe4490.framing.text import TextFramer

NAN = math.nan
EVM_PACKET = bytes.fromhex("01 02 64 EB 01 80 E9 FF F9 7A 01 8D E9 FF E4 01 02 6C 91 01 03 0D")
OPENVIEW_1 = bytes.fromhex("0A FA 0A 00 02 F9 7A 01 00 64 EB 01 00 61 48 00 0B")
OPENVIEW_2 = bytes.fromhex("0A FA 0A 00 02 E4 01 02 00 6C 91 01 00 48 61 00 0B")
BRIDGE_SAMPLE = bytes.fromhex("A5 53 00 01 01 7A F9 FF E9 8D 01 91 6C 02 01 E4 02 58 15 2A")


def words(values, order):
    return b"".join(value.to_bytes(3, order, signed=True) for value in values)


def evm_packet(_number, infrared, red):
    return b"\x01\x02" + words((red - 9, -9, infrared + 7, 7, red, infrared), "little") + b"\x03\r"


def bridge_packet(number, infrared, red, latency_us=600, kind=b"S"):
    body = b"\xa5" + kind + number.to_bytes(2) + words((infrared + 7, 7, infrared, red), "big") + latency_us.to_bytes(2)
    return body + crc_hqx(body, 0xFFFF).to_bytes(2)


def openview_packet(_number, infrared, red):
    return OPENVIEW_1[:5] + struct.pack("<ii", infrared, red) + OPENVIEW_1[13:]


def text_framer(line=b"1 2\r\n", **settings):
    framer = TextFramer(**settings)
    assert framer.feed(line * 6) == []
    return framer


BINARY = {
    "evm": (evm.EvmFramer, evm_packet),
    "bridge": (bridge.BridgeFramer, bridge_packet),
    "openview": (lambda: OpenViewFramer(red_first=False), openview_packet),
}
KINDS = BINARY | {"text": (text_framer, lambda _, infrared, red: b"%d %d\r\n" % (infrared, red))}
every_kind = pytest.mark.parametrize(("new", "packet"), KINDS.values(), ids=KINDS)
binary_kinds = pytest.mark.parametrize(("new", "packet"), BINARY.values(), ids=BINARY)

# Values that spell each protocol's markers.
values = st.integers(0, 2_000_000) | st.sampled_from([0x000201, 0x020100, 0x000D03, 0x0AFA0A, 0x000B00, 0x00A553])
pairs = st.lists(st.tuples(values, values), max_size=12)
cuts = st.lists(st.integers(0, 400), max_size=30)
fragments = st.sampled_from(
    [EVM_PACKET, OPENVIEW_1, BRIDGE_SAMPLE, b"12 34\r\n", b"\x07\x02\x01\x04\x03\r", b"7" * 250]
)
noise = st.lists(st.binary(max_size=8) | st.builds(lambda data, end: data[:end], fragments, st.integers(1, 300)))


def feed(framer, data, at):
    edges = [0, *sorted(at), len(data) + 400]
    return [sample for start, end in pairwise(edges) for sample in framer.feed(data[start:end])]


def same(samples, expected):
    np.testing.assert_array_equal(np.array(samples, float), np.array(expected, float), strict=True)


def infrared(samples):
    return [sample[0] for sample in samples]


@every_kind
@given(pairs, cuts)
def test_a_sound_stream_is_read_however_it_is_cut(new, packet, sent, at):
    data = b"".join(packet(number, *pair) for number, pair in enumerate(sent))
    for places in ([], at, range(len(data))):
        assert [sample[:2] for sample in feed(new(), data + packet(0, 5, 5)[:-1], places)] == sent


@every_kind
@given(noise, cuts)
def test_noise_reads_the_same_however_it_is_cut_and_the_stream_after_it_is_found(new, packet, parts, at):
    data = b"".join(parts) + b"".join(packet(number, 1000 + number, 5) for number in range(2, 7))
    whole = new().feed(data)
    same(feed(new(), data, at), whole)
    assert infrared(whole)[-3:] == [1004, 1005, 1006]


@every_kind
def test_random_bytes_give_no_sample_and_are_not_kept(new, packet):
    framer, data = new(), np.random.default_rng(0).bytes(1 << 18)
    assert np.isnan(infrared(feed(framer, data, range(0, len(data), 4001)))).all()
    framer.feed(b"9" * 100_000)
    assert sum(len(value) for value in vars(framer).values() if isinstance(value, bytes)) < 300


@binary_kinds
def test_any_lost_byte_costs_exactly_its_own_packet(new, packet):
    first, second, third = (packet(number, 70_000 + number, 50_000) for number in range(3))
    for place in range(len(second)):
        same(infrared(new().feed(first + second[:place] + second[place + 1 :] + third)), [70_000, NAN, 70_002])


@pytest.mark.parametrize("kind", ["evm", "bridge"])
def test_no_flipped_bit_changes_a_value(kind):
    new, packet = BINARY[kind]
    first, second, third = (packet(number, 70_000 + number, 50_000) for number in range(3))
    for bit in range(8 * len(second)):
        damaged = (int.from_bytes(second) ^ 1 << bit).to_bytes(len(second))
        _, middle, last = new().feed(first + damaged + third)
        assert np.isnan(middle).all() or middle == (70_001, 50_000, 7)
        assert last[0] == 70_002


@binary_kinds
def test_what_lies_before_a_rejoin_is_no_loss(new, packet):
    framer = new()
    framer.feed(packet(1, 5, 5) + packet(2, 5, 5)[:9])
    framer.rejoin()
    assert infrared(framer.feed(packet(8, 5, 5)[9:] + packet(9, 6, 6))) == [6]


def test_evm_packet_with_a_false_marker_inside():
    same(evm.EvmFramer().feed(EVM_PACKET[14:] + EVM_PACKET), [(102764, 131556, -5747)])


def test_evm_zeros_from_a_chip_out_of_read_mode_are_lost():
    same(evm.EvmFramer().feed(b"\x01\x02" + bytes(18) + b"\x03\r"), [(NAN, NAN, NAN)])


def test_evm_replies_share_the_stream():
    framer = evm.EvmFramer()
    replies = bytes.fromhex("03 02 19 FF 1F 03 0D  04 02 34 34 39 30 03 0D  07 02 01 04 03 0D")
    assert infrared(framer.feed(EVM_PACKET + replies + EVM_PACKET)) == [102764] * 2
    assert framer.replies == [(3, b"\x19\xff\x1f"), (4, b"4490"), (7, b"\x01\x04")]


def test_evm_commands():
    assert evm.write_command(0x1D, 0x003E7F) == bytes.fromhex("02 31 44 30 30 33 45 37 46 0D")
    assert evm.read_command(0x2C) == bytes.fromhex("03 32 43 0D")
    assert bytes.fromhex("01 2A 30 30 30 30 30 30 30 30 0D") == evm.START


def test_both_openview_layouts():
    same(OpenViewFramer(red_first=False).feed(OPENVIEW_1), [(97017, 125796, NAN)])
    same(OpenViewFramer(red_first=True).feed(OPENVIEW_2), [(102764, 131556, NAN)])


def test_openview_chatter_is_no_loss_but_an_impossible_value_is():
    stream = OPENVIEW_1 + b"Still running\r\n" + OPENVIEW_1 + openview_packet(0, 2**23, 0) + OPENVIEW_1
    same(infrared(OpenViewFramer(red_first=False).feed(stream)), [97017, 97017, NAN, 97017])


def test_the_bridges_documented_bytes():
    framer = bridge.BridgeFramer()
    same(framer.feed(BRIDGE_SAMPLE), [(102764, 131556, -5747)])
    assert framer.latencies_ns == [600_000]
    assert bridge.command(bridge.WRITE, 1, 0x1D, 0x003E7F) == b"\nW011D003E7F95CF\n"


def test_the_bridge_counts_gaps_across_the_wrap_and_refuses_late_reads():
    packets = [(0xFFFE, 1, 2, 2999), (1, 2, 2), (2, 3, 2, 3000), (9, 0, 0, 0, b"A"), (3, 9, 9, 0, b"X"), (3, 4, 2)]
    framer = bridge.BridgeFramer()
    same(infrared(framer.feed(b"".join(bridge_packet(*fields) for fields in packets))), [1, NAN, NAN, 2, NAN, 4])
    assert framer.replies == [(9, 7)]


@pytest.mark.parametrize(
    ("line", "red_first", "sample"),
    [
        (b"125796\r\n", True, (125796, NAN, NAN)),
        (b"ir:-312 red:-140\r\n", True, (-312, -140, NAN)),
        (b"102764 131556\r\n", False, (102764, 131556, NAN)),
        (b"102764 131556\r\n", True, (131556, 102764, NAN)),
        (b"1.5,\t-2\n", False, (1.5, -2, NAN)),
    ],
)
def test_each_kind_of_line(line, red_first, sample):
    same(text_framer(line, red_first=red_first).feed(line), [sample])


def test_text_passes_over_prose_and_blank_lines_and_counts_damaged_ones():
    lines = b"1 2\r\n\r\nSensor ready 2\r\n12\r\n1 2 3\r\n9999999 1\r\n1\xff 2\r\n3 4\r\n"
    same(infrared(text_framer().feed(lines)), [1, NAN, NAN, NAN, NAN, 3])


def test_text_drops_the_fragment_after_a_rejoin():
    framer = text_framer()
    framer.rejoin()
    assert infrared(framer.feed(b"64 131556\r\n102764 131556\r\n")) == [102764]


def test_start_up_chatter_does_not_decide_the_shape():
    assert infrared(TextFramer().feed(b"\n4490\n" + b"Booting\n" * 9 + b"5 6\n" * 7)) == [5, 5]


def test_an_openview_stream_takes_another_payload_length_once_three_packets_agree():
    packet = bytes.fromhex("0A FA 09 00 02 F9 7A 01 00 64 EB 01 00 61 00 0B")
    framer = OpenViewFramer(red_first=False)
    same(framer.feed(packet * 4), [(97017, 125796, NAN)] * 2)
    assert framer.payload_length == 9


def test_whole_packets_of_an_unknown_layout_are_named():
    unknown = bytes.fromhex("0A FA 13 00 02") + bytes(19) + b"\x00\x0b"
    assert find_packets(unknown + OPENVIEW_1 + bytes.fromhex("0A FA 16 00 03 01")) == [(2, 10), (2, 19)]


def test_three_unnamed_columns_are_not_guessed_at():
    framer = TextFramer()
    assert (framer.feed(b"\n" + b"1,2,3\n" * 9), framer.columns) == ([], None)


def test_text_is_still_read_once_its_rows_are_no_longer_kept():
    framer = TextFramer()
    framer.rows = None
    same(framer.feed(b"\n" + b"5,6\n" * 7), [(5, 6, NAN)] * 2)
    assert framer.rows is None
