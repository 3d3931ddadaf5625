"""A station's settings. docs/station.md lists them."""

import ipaddress
import re
import zoneinfo
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Annotated, Literal, Self, get_args
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, model_validator

from afe4490.errors import BadSettingError
from afe4490.url import DeviceUrl
from edge.errors import InputError
from edge.grades import Levels
from edge.languages import Language as Language
from edge.units import Unit
from edge.yaml_file import read_yaml

FILE_NAME = "settings.yaml"
FORMAT_VERSION = 1
_HAD_SETTINGS = ".had-settings"


def is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.lower() == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def _any_case(choices: object) -> BeforeValidator:
    spelled = {choice.lower(): choice for choice in get_args(choices)}
    return BeforeValidator(lambda value: spelled.get(value.lower(), value) if isinstance(value, str) else value)


def _readable_version(version: int) -> int:
    if version != FORMAT_VERSION:
        raise ValueError(f"this release reads version {FORMAT_VERSION} only, so upgrade glucoedge")
    return version


def _device(url: str) -> str:
    try:
        DeviceUrl.parse(url)
    except BadSettingError as error:
        raise ValueError(error.message.rstrip(".")) from None
    return url


@cache
def time_zones() -> frozenset[str]:
    return frozenset({"UTC", *zoneinfo.available_timezones()} - {"localtime"})


def _time_zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError("write a zone of the IANA database, such as Africa/Nairobi") from None
    return name


def _public_key(key: str) -> str:
    from edge.encryption import checked_public_key  # Most stations never load the library.

    try:
        return checked_public_key(key)
    except InputError:
        raise ValueError("write a public key, which begins with age1; 'glucoedge backup-key' makes one") from None


def _origin(origin: str) -> str:
    parts = urlsplit(origin)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.path.strip("/"):
        raise ValueError("write a scheme, a host and a port only, such as http://localhost:3000")
    return f"{parts.scheme}://{parts.netloc}".lower()


def _private_address(url: str, example: str) -> str:
    parts = urlsplit(url)
    if "@" in parts.netloc:
        raise ValueError("credentials belong in token_file, password_file or client_secret_file, not in the address")
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError(f"write {example}")
    if parts.scheme == "http" and not is_loopback(parts.hostname):
        raise ValueError("health records and secrets leave this computer only over https")
    return url


def _server(url: str) -> str:
    example = "the FHIR server's base, such as https://fhir.example.org/r4"
    if urlsplit(_private_address(url, example)).query:
        raise ValueError(f"write {example}")
    return url.rstrip("/")


def _token_endpoint(url: str) -> str:
    return _private_address(url, "the token endpoint, such as https://fhir.example.org/oauth2/token")


def _user_name(name: str) -> str:
    if ":" in name:
        raise ValueError("write the name alone, with no colon; the password belongs in password_file")
    return name


def _beside_the_settings(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", "")) / path.expanduser()


File = Annotated[Path, AfterValidator(_beside_the_settings)]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Listen(_Section):
    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] = 8490
    names: tuple[str, ...] = ()
    """The names and addresses by which other computers call this one."""
    origins: tuple[Annotated[str, AfterValidator(_origin)], ...] = ()
    """Pages from elsewhere that may use the kiosk's API."""
    certificate: File | None = None
    private_key: File | None = None
    kiosk_key_file: File | None = None

    @model_validator(mode="after")
    def _protected(self) -> Self:
        needed = ["certificate", "private_key"] if self.certificate or self.private_key else []
        if not is_loopback(self.host):
            needed = ["names", "certificate", "private_key", "kiosk_key_file"]
        if missing := [name for name in needed if not getattr(self, name)]:
            raise ValueError(f"listening on {self.host} in this way also needs {', '.join(missing)}")
        return self


_Line = Annotated[str, Field(pattern=r"^[^\x00-\x1f]+$", max_length=1000)]
UploadMode = Literal["transactions", "plain", "openmrs"]
_WAYS_TO_SIGN_IN = (("token_file",), ("username", "password_file"), ("token_url", "client_id", "client_secret_file"))


class Upload(_Section):
    """Where results are sent.

    Secrets are in files of their own, which no backup holds. docs/fhir.md explains each key.
    """

    url: Annotated[str, AfterValidator(_server)]
    token_file: File | None = None
    username: Annotated[_Line, AfterValidator(_user_name)] | None = None
    password_file: File | None = None
    token_url: Annotated[str, AfterValidator(_token_endpoint)] | None = None
    client_id: _Line | None = None
    client_secret_file: File | None = None
    scope: _Line | None = None
    ca_file: File | None = None
    mode: Annotated[UploadMode, _any_case(UploadMode)] = "transactions"
    batch_size: Annotated[int, Field(ge=1, le=50)] = 3
    """Three records of three people make seven entries, and Medplum takes eight."""
    patient_system: _Line | None = None
    withheld: bool | None = None
    """Whether rounds with no estimate are sent. Left out, they are only by a station that release 0.1 made."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        ways = [keys for keys in _WAYS_TO_SIGN_IN if any(getattr(self, key) for key in keys)]
        if len(ways) > 1:
            raise ValueError(f"{ways[0][0]} and {ways[1][0]} are two ways to sign in; keep one")
        if missing := [key for keys in ways for key in keys if not getattr(self, key)]:
            raise ValueError(f"signing in this way also needs {' and '.join(missing)}")
        if self.scope and not self.token_url:
            raise ValueError("scope is for OAuth2, which also needs token_url, client_id and client_secret_file")
        if self.mode == "openmrs" and not self.patient_system:
            raise ValueError("OpenMRS also needs patient_system, the name of its type of identifier")
        if self.mode != "openmrs" and self.patient_system and not re.fullmatch(r"\w[\w+.-]*:\S+", self.patient_system):
            raise ValueError("write patient_system as a URI, such as https://hospital.example.org/mrn")
        return self


class Protocol(_Section):
    """The site's own instructions, shown with each alert. glucoedge has none."""

    very_low: Annotated[str, Field(max_length=2000)] = ""
    low: Annotated[str, Field(max_length=2000)] = ""
    very_high: Annotated[str, Field(max_length=2000)] = ""

    def text_for(self, kind: str) -> str | None:
        return {"very_low": self.very_low or self.low, "low": self.low, "very_high": self.very_high}.get(kind) or None


class Settings(_Section):
    version: Annotated[int, AfterValidator(_readable_version)] = FORMAT_VERSION
    name: Annotated[str, Field(min_length=1, max_length=100)] = "glucoedge"
    device: Annotated[str, AfterValidator(_device)] | None = None
    unit: Annotated[Unit, _any_case(Unit)] = "mg/dL"
    language: Annotated[Language, _any_case(Language)] = "en"
    time_zone: Annotated[str, AfterValidator(_time_zone)] | None = None
    """Where the station's days begin and end. Without one, the system's zone."""
    result_seconds: Annotated[int, Field(ge=5, le=600)] = 45
    register_only: bool = False
    """The station keeps finger pricks alone: it records no round, needs no sensor and trains nothing."""
    allow_demo: bool = False
    research: bool = False
    learn: bool = True
    battery_clock: bool = False
    memory_budget_mb: Annotated[int, Field(ge=64)] | None = None
    retention_days: Annotated[int, Field(ge=120, le=36500)] | None = None
    """Longer than any calibration holds, so that none loses the rounds that it rests on."""
    levels: Levels = Levels()
    protocol: Protocol = Protocol()
    overdue_days: Annotated[int, Field(ge=1, le=3650)] = 35
    backup_folder: File | None = None
    """It gets the daily backup, and is offered in the pages beside any USB stick."""
    daily_backup: bool = True
    backup_key: Annotated[str, AfterValidator(_public_key)] | None = None
    """Backups that leave the station are encrypted to it."""
    listen: Listen = Listen()
    upload: Upload | None = None


def read_settings(data: Path) -> Settings:
    """The settings in a station's folder. With no file, the defaults."""
    path = Path(data) / FILE_NAME
    if not path.exists() and not path.is_symlink():
        return Settings()
    if is_empty(data) and (Path(data) / _HAD_SETTINGS).exists():  # The defaults might change the unit.
        raise InputError(
            "bad_settings",
            f"{path} has become empty; restore a backup, or write the settings again ('version: 1' for the defaults).",
        )
    return read_yaml(path, Settings, "bad_settings", {"folder": path.resolve().parent})


def is_empty(data: Path) -> bool:
    """Whether the file is there with no bytes, as a power cut may leave it."""
    return (path := Path(data) / FILE_NAME).is_file() and path.stat().st_size == 0


def note_settings(data: Path) -> None:
    """Remember that the folder has had settings, so that an empty file is not later taken for the defaults."""
    if (data / FILE_NAME).exists() and not is_empty(data) and not (data / _HAD_SETTINGS).exists():
        with suppress(OSError):
            (data / _HAD_SETTINGS).touch(0o600)
