"""The scope on a station. It is for administrators, and a visit comes first."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from fastapi import Depends

from edge.backups import drives
from edge.errors import InputError
from edge.messages import Message
from edge.service.context import CurrentSession, Service, administrator
from edge.service.errors import DeniedError
from edge.station.operations.acting import recorded
from edge.station.operations.rounds import refuse_if_register_only


class StationScope:
    def __init__(self, service: Service, session: CurrentSession, _: Annotated[None, Depends(administrator)]) -> None:
        refuse_if_register_only(service.station)
        self._service, self._on_kiosk = service, session.kiosk
        self.scope = service.measurement_worker.scope

    def taken(self) -> bool:
        return self._service.measurement_worker.visits.in_use

    def is_set(self) -> bool:
        """A trace is cancelled by whoever scans their card."""
        return self.taken()

    def check_free(self) -> None:
        if self.taken():
            raise DeniedError(409, "busy", Message("error.busy"))

    def drives(self) -> list[Path]:
        return drives.drives(self._service.station)

    @contextmanager
    def saving(self, kind: str, drive: Path | None) -> Iterator[None]:
        if drive:
            drives.chosen(self.drives(), str(drive))
        elif self._on_kiosk:
            raise DeniedError(403, "no_downloads", Message("error.no_downloads"))
        with recorded(self._service.station, self._service.actor(), "export", detail=f"scope {kind}"):
            yield

    def write_trace(self, path: Path) -> None:
        service = self._service
        if service.demo:
            return self.scope.write_trace("sim://", path, self)
        if not (device := service.station.settings.device):
            raise InputError("no_device", Message("error.no_sensor_yet"))
        return service.measurement_worker.with_sensor_closed(lambda: self.scope.write_trace(device, path, self))
