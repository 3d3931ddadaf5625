"""From a device URL to an open link."""

from collections.abc import Callable
from pathlib import Path
from typing import cast

from afe4490 import gain
from afe4490.errors import BadSettingError
from afe4490.interface import Source
from afe4490.links import pi
from afe4490.links.bridge import BridgeLink
from afe4490.links.bus import Bus, Port, Wires
from afe4490.links.evm import EvmLink
from afe4490.links.link import Link
from afe4490.links.openview import OpenViewLink
from afe4490.links.spi import SpiLink
from afe4490.links.text import TextLink
from afe4490.links.trace import ReplayedSource, TracedSource, TraceReader, TraceWriter
from afe4490.url import DeviceUrl

_PROBE_OPTIONS = ("max_led_ma", "empty_na_per_ma", "swap_leds", *gain.URL_OPTIONS)
LINK_OPTIONS = {
    "spi": (*_PROBE_OPTIONS, "chip", "trace"),
    "bridge": (*_PROBE_OPTIONS, "chip", "trace"),
    "evm": (*_PROBE_OPTIONS, "trace"),
    "openview": ("layout", "swap_leds", "trace"),
    "text": ("first", "columns", "signal", "swap_leds", "trace"),
}
_BAUDS = {"bridge": 115_200, "evm": 230_400, "openview": 57_600, "text": 115_200}
_SERIAL_LINKS: dict[str, Callable[[Port, DeviceUrl, bool], Link]] = {
    "bridge": BridgeLink,
    "evm": EvmLink,
    "openview": OpenViewLink,
    "text": TextLink,
}


def open_url(text: str) -> Source:
    url = DeviceUrl.parse(text)
    if url.scheme == "replay":
        url.allow()
        reader = TraceReader(Path(url.target), LINK_OPTIONS)
        return ReplayedSource(_link(reader, reader.url, reader.simulated), reader)
    if url.scheme == "spi":
        url.allow(*LINK_OPTIONS["spi"], *pi.OPTIONS)
        return link_on(pi.PiWires(url), url, simulated=False)

    from afe4490.links.port import SerialPort, is_simulated

    url.allow(*LINK_OPTIONS[url.scheme], "baud")
    if not url.target:
        raise BadSettingError("bad_url", f"The device URL names no port; write {url.scheme}:///dev/ttyACM0.")
    port = SerialPort(url.target, url.integer("baud", _BAUDS[url.scheme], 1200, 4_000_000))
    return link_on(port, url, is_simulated(url.target))


def link_on(bus: Bus, url: DeviceUrl, simulated: bool) -> Source:
    """Open the URL's kind of link on any bus of the matching kind: Wires for SPI, and otherwise a Port."""
    if "trace" in url.options:
        writer = TraceWriter(bus, Path(url.options["trace"]), url, simulated)
        return TracedSource(_link(writer, url, simulated), writer)
    link = _link(bus, url, simulated)
    link.open()
    return link


def _link(bus: Bus, url: DeviceUrl, simulated: bool) -> Link:
    if url.scheme == "spi":
        return SpiLink(cast(Wires, bus), url, simulated)
    return _SERIAL_LINKS[url.scheme](cast(Port, bus), url, simulated)
