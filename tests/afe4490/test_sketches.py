"""What sketches other than the stock ones send."""

import numpy as np
import pytest

from afe4490.errors import BadSettingError, CannotStartError
from afe4490.links.opening import link_on
from afe4490.url import DeviceUrl
from hw_sim.bench import Bench
from hw_sim.boards.port import SimulatedPort, build_board
from hw_sim.clock import VirtualClock
from hw_sim.setup import Setup, default_finger
from tests.afe4490.reading import blocks

# 11.7 mA, at 25 and 15 nA for each, with 17 nA of room light less offset, into 2 x 250 kOhm.
INFRARED, RED = ((11.72 * share + 17) * 500e3 * 1e-9 * 2**21 / 1.2 for share in (25, 15))


def link(board, variant, options="", scheme=None, **settings):
    port = SimulatedPort(build_board(Bench(Setup(board, variant, **settings))), VirtualClock())
    return link_on(port, DeviceUrl.parse(f"{scheme or board}://port?{options}"), simulated=True)


class Printer:
    """A port that prints `line(n)` a hundred times a second."""

    def __init__(self, line):
        self.line, self.count, self.written = line, 0, b""

    def open(self):
        pass

    close = open

    def now_ns(self):
        return self.count * 10_000_000

    def write(self, data):
        self.written += data

    def read(self, timeout_s):
        self.count += bool(timeout_s)
        return self.line(self.count).encode("latin-1") + b"\r\n" if timeout_s else b""


def printing(template, options=""):
    def line(n):
        pulse = round(2000 * np.sin(n / 13))
        return template.format(
            n=n, ir=200_000 + pulse, red=150_000 + pulse, us=3_000_000_000 + n * 10_004, wrap=n % 100
        )

    return link_on(Printer(line), DeviceUrl.parse(f"text://port?{options}"), simulated=True)


def levels(source):
    source.start()
    found = blocks(source, 100)
    assert not any(block.lost for block in found)
    return found[-1].infrared.mean(), 0 if found[-1].red is None else found[-1].red.mean()


@pytest.mark.parametrize(
    ("board", "variant", "options"),
    [
        ("text", "named", ""),
        ("text", "numbered", ""),
        ("text", "prompt", ""),
        ("text", "red-first", "first=red"),
        ("text", "red-first", "columns=red,ir"),
        ("text", "three", "columns=time,red,ir"),
        ("text", "millis", "columns=time,ir"),
        ("openview", "9-byte", "layout=1"),
        ("openview", "22-byte", "layout=2"),
        ("openview", "short-footer", "layout=1"),
    ],
)
def test_it_is_read_as_plain_light(board, variant, options):
    with link(board, variant, options) as source:
        assert (source.traits.polarity, source.traits.doubt) == ("light", None)
        assert levels(source) == pytest.approx((INFRARED, 0 if variant == "millis" else RED), rel=0.03)


@pytest.mark.parametrize(
    ("board", "variant", "options", "scheme", "words"),
    [
        ("text", "millis", "", None, r"'\d+,\d+'.*clock.*columns=time,ir"),
        ("text", "millis", "first=ir", None, r"'\d+,\d+'.*clock.*columns=time,ir"),
        ("text", "three", "", None, r"'\d+,\d+,\d+'.*columns="),
        ("text", "three", "columns=ir,red", None, r"'\d+,\d+,\d+'.*3 numbers.*columns="),
        ("text", "three", "columns=ir,red,time", None, r"'\d+,\d+,\d+'.*clock.*columns="),
        ("openview", "19-byte", "", None, "OpenView packets of type 4 with 19 bytes"),
        ("openview", "1", "", "text", "OpenView packets.*openview://"),
        ("text", "named", "", "openview", r"'IR:\d+,Red:\d+'.*text://"),
    ],
)
def test_otherwise_one_message_shows_what_arrived_and_what_to_do(board, variant, options, scheme, words):
    with pytest.raises(CannotStartError, match=words) as caught:
        link(board, variant, options, scheme)
    assert "baud" not in caught.value.message


@pytest.mark.parametrize(
    ("board", "variant", "words"),
    [("text", "red-first", r"first=red"), ("openview", "9-byte", "layout="), ("openview", "22-byte", "layout=")],
)
def test_an_assumed_colour_is_a_warning(board, variant, words):
    with link(board, variant) as source:
        assert words in source.traits.doubt


@pytest.mark.parametrize(
    ("template", "options"),
    [
        ("Red: {red}\tIR: {ir}", ""),
        ("red={red}, ir={ir}, HR=-999, HRvalid=0, SPO2=97", ""),
        ("t={us}us; irValue={ir}; RED_data={red};", ""),
        (" R[{red}] IR[{ir}]", "columns=red,ir"),
        ('{{"millis": {n}, "infrared": {ir}.0, "red": {red}.0}}', ""),
        ("ir:{ir} red:{red}", ""),
        ("LED2:{red} LED1:{ir}", "columns=Red, IR"),
        ("{us}\t{ir}\t{red}\t", "columns=time,ir,red"),
    ],
)
def test_other_spellings(template, options):
    with printing(template, options) as source:
        assert (source.traits.polarity, source.traits.doubt) == ("light", None)
        assert levels(source) == pytest.approx((200_000, 150_000), abs=2001)


@pytest.mark.parametrize(
    "template",
    ["{us},{ir}", "{ir},{n}", "{wrap} {ir}", "{n}: {ir}", "LED1:{ir} LED2:{red}", "red:{red}", "ir:{ir} ir:{red}"],
)
def test_a_clock_or_an_unknown_label_is_never_taken_for_a_colour(template):
    with pytest.raises(CannotStartError, match="columns="):
        printing(template)


@pytest.mark.parametrize("heart_rate_bpm", [30, 45, 72])
def test_a_slow_strong_pulse_is_not_taken_for_a_clock(heart_rate_bpm):
    with link("text", "red-first", "first=red", finger=default_finger(heart_rate_bpm, 0.7, 0.2)) as source:
        assert source.traits.doubt is None


def test_labelled_values_with_no_level_are_filtered_unless_the_url_says_otherwise():
    with link("text", "labelled") as source:
        assert source.traits.polarity == "pulse"
        assert "signal=raw" in source.traits.doubt
    with printing("IR:900,Red:700", "signal=raw") as source:
        assert (source.traits.polarity, source.traits.doubt) == ("light", None)
    with printing("{ir}", "first=ir&signal=filtered") as source:
        assert source.traits.polarity == "pulse"


def test_a_prompt_is_answered_once_and_shown_if_that_does_not_help():
    port = Printer(lambda _: "Press any key \x07to continue")
    with pytest.raises(CannotStartError, match=r"'Press any key .*to continue'") as caught:
        link_on(port, DeviceUrl.parse("openview://port"), simulated=True)
    assert port.written == b"\n"
    assert caught.value.message.isprintable()


def test_only_bytes_that_mean_nothing_point_to_the_baud_rate():
    with pytest.raises(CannotStartError, match=r"F8 80 FE.*baud="):
        printing("\xf8\x80\xfe" * 9)


@pytest.mark.parametrize(
    "options",
    ["columns=time,red", "columns=ir,ir", "columns=ir,,red", "columns=ir,red&first=ir", "first=ir&swap_leds=1"],
)
def test_options_that_cannot_be_right(options):
    with pytest.raises(BadSettingError):
        printing("{ir}", options)
