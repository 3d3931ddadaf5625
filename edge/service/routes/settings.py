"""The settings and the sensor check, for administrators."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from fastapi import APIRouter, Depends

from afe4490.errors import BadSettingError, SensorError
from edge.capture.process import open_for_measuring
from edge.doctor.host import check_host, likely_devices
from edge.doctor.sensor import check_sensor
from edge.errors import InputError
from edge.messages import Message
from edge.service.context import Context, Service, administrator, confirmed_administrator
from edge.service.translating import TranslatedRoute
from edge.settings import time_zones
from edge.station import changing_settings, upkeep
from edge.station.operations import site

Json = dict[str, Any]

router = APIRouter(
    prefix="/api/v1/operator",
    tags=["administrator"],
    dependencies=[Depends(administrator)],
    route_class=TranslatedRoute,
)


def _refuse_wrong_url(url: str) -> None:
    """A sensor that is away may come back, but with a wrong URL the daemon would not start again."""
    try:
        open_for_measuring(url).close()
    except BadSettingError as error:
        raise InputError(error.code, error.message) from None
    except SensorError:
        pass


@contextmanager
def changing(service: Context, changes: Mapping[str, object]) -> Iterator[None]:
    """Check the changes before the block stores them, and afterwards hand them to the measuring thread."""
    if fixed := sorted(set(changes) - set(changing_settings.IN_THE_PAGES)):
        raise InputError("bad_settings", f"{fixed[0][:50]} is not set from here; see the manual's list of settings.")
    station, measurement_worker = service.station, service.measurement_worker
    before, checked = station.settings, changing_settings.checked(station, changes)
    device, register_only = checked.get("device", before.device), checked.get("register_only", before.register_only)
    new_sensor, switched = device != before.device and not service.demo, register_only != before.register_only
    if (new_sensor or (switched and not service.demo)) and not register_only:
        if not device:
            raise InputError("no_device", Message("error.sensor_missing"))
        measurement_worker.with_sensor_closed(lambda: _refuse_wrong_url(device))
    yield
    measurement_worker.visits.result_s = station.settings.result_seconds
    if switched and (visit := measurement_worker.visits.current()):
        measurement_worker.visits.end(visit)
    if new_sensor or switched:
        measurement_worker.reopen_sensor()


@router.get("/settings")
def read_site_settings(service: Service) -> Json:
    """The `settings` that can be changed from here, and the `time_zones` and `devices` to choose among."""
    places = sorted(zone for zone in time_zones() if "/" in zone and not zone.startswith("Etc/"))
    return {
        "settings": changing_settings.shown(service.station.settings),
        "time_zones": ["UTC", *places],
        "devices": likely_devices(),
    }


@router.patch("/settings", dependencies=[Depends(confirmed_administrator)])
def change_site_settings(changes: Json, service: Service) -> Json:
    """Send only what changes. It takes effect at once, and the file's other keys stay as they are."""
    with changing(service, changes):
        site.change_settings(service.station, service.actor(), changes)
    return read_site_settings(service)


@router.get("/settings/retention")
def preview_retention(days: int, service: Service) -> Json:
    """How many `rounds` and `readings` are from `before` the day that such a limit would keep. Nothing is changed."""
    changing_settings.checked(service.station, {"retention_days": days})
    return upkeep.past_retention(service.station, days)


@router.post("/sensor-check")
def run_sensor_check(service: Service) -> Json:
    """The checks of `glucoedge doctor`, as its `--json` gives them. 409 while someone is being measured."""
    device = "sim://" if service.demo else service.station.settings.device
    if not device:
        raise InputError("no_device", "No sensor is named; choose one in the settings.")

    def check() -> list[Any]:
        try:
            return [*check_sensor(device), *check_host(service.station.data)]
        except BadSettingError as error:
            raise InputError(error.code, error.message) from None

    checks = check() if service.demo else service.measurement_worker.with_sensor_closed(check)
    passed = all(each.passed for each in checks)
    return {"device": device, "passed": passed, "checks": [each._asdict() for each in checks]}
