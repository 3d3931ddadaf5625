"""Device URLs such as `spi://0.0?ready=25`, with errors that name the option at fault."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from urllib.parse import quote, unquote

from afe4490.errors import BadSettingError

_EXAMPLES = "spi://0.0?ready=25, bridge:///dev/ttyACM0 or sim://"
_FLAGS = {"": True, "1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


@dataclass(frozen=True)
class DeviceUrl:
    scheme: str
    target: str
    options: Mapping[str, str]

    @classmethod
    def parse(cls, url: str) -> "DeviceUrl":
        scheme, separator, rest = url.strip().partition("://")
        if not separator or "\0" in unquote(url):
            raise BadSettingError("bad_url", f"{url!r} is not a device URL; write one like {_EXAMPLES}.")
        target, _, query = rest.partition("?")
        options: dict[str, str] = {}
        for pair in filter(None, query.split("&")):
            name, _, value = pair.partition("=")
            if name in options:
                raise BadSettingError("bad_url", f"The device URL gives {name!r} twice; keep one.")
            options[name] = unquote(value)
        return cls(scheme.lower(), unquote(target), options)

    def with_options(self, **changes: object) -> str:
        """The URL as text, with these options set, or left out where they are None."""
        options = (
            f"{name}={quote(str(value))}" for name, value in {**self.options, **changes}.items() if value is not None
        )
        return f"{self.scheme}://{quote(self.target, safe='/:')}?{'&'.join(options)}".removesuffix("?")

    def allow(self, *names: str) -> None:
        """Refuse any other option: a misspelt current limit must not pass in silence."""
        for name in self.options:
            if name not in names:
                choices = f"use {', '.join(sorted(names))}" if names else "remove it"
                raise BadSettingError("bad_url", f"{self.scheme}:// has no option {name!r}; {choices}.")

    def number(self, name: str, default: float, lowest: float, highest: float) -> float:
        try:
            value = float(self.options.get(name, default))
        except ValueError:
            value = math.nan
        if not lowest <= value <= highest:
            raise self._refuse(name, f"a number from {lowest:g} to {highest:g}")
        return value

    def integer(self, name: str, default: int, lowest: int, highest: int) -> int:
        text = self.options.get(name, str(default))
        if not (text.isdecimal() and len(text) < 20 and lowest <= int(text) <= highest):
            raise self._refuse(name, f"a whole number from {lowest} to {highest}")
        return int(text)

    def choice(self, name: str, choices: Collection[str]) -> str | None:
        if name in self.options and self.options[name] not in choices:
            raise self._refuse(name, f"one of {', '.join(choices)}")
        return self.options.get(name)

    def flag(self, name: str) -> bool:
        text = self.options.get(name, "0").lower()
        if text not in _FLAGS:
            raise self._refuse(name, "1 or 0")
        return _FLAGS[text]

    def _refuse(self, name: str, wanted: str) -> BadSettingError:
        return BadSettingError("bad_url", f"The device URL has {name}={self.options.get(name)!r}; give {wanted}.")
