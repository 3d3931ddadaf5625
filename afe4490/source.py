"""Opening a sensor by its URL."""

from importlib.metadata import entry_points

from afe4490.errors import BadSettingError
from afe4490.interface import Block, Codes, Relay, Source, Traits
from afe4490.links.opening import LINK_OPTIONS, open_url
from afe4490.url import DeviceUrl

__all__ = ["Block", "Codes", "Relay", "Source", "Traits", "open_source"]

_SCHEMES = (*LINK_OPTIONS, "replay")


def open_source(url: str) -> Source:
    """Open a device and prove that it answers. Other packages add schemes under the entry point `afe4490.schemes`.

    Args:
        url: The device and its options, such as `spi://0.0?ready=25`. docs/hardware.md lists them.

    Raises:
        BadSettingError: The URL is wrong.
        CannotStartError: The device is missing, busy or silent.
    """
    scheme = DeviceUrl.parse(url).scheme
    if scheme in _SCHEMES:
        return open_url(url)
    added = entry_points(group="afe4490.schemes")
    if scheme not in added.names:
        known = ", ".join(f"{name}://" for name in [*_SCHEMES, *sorted(added.names)])
        raise BadSettingError("bad_url", f"There is no kind of device called {scheme!r}; use one of {known}.")
    source: Source = added[scheme].load()(url)
    return source
