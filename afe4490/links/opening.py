from afe4490.links.bus import Wires
from afe4490.links.spi import SpiLink
from afe4490.source import Source
from afe4490.url import DeviceUrl


def link_on(bus: Wires, url: DeviceUrl, simulated: bool) -> Source:
    link = SpiLink(bus, url, simulated)
    link.open()
    return link
