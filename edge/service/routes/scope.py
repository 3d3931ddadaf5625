"""The scope, as an administrator's page on a station and as `glucoedge scope`. docs/bench.md describes it."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from datetime import datetime
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any, Literal, Protocol

from fastapi import APIRouter, Depends, Query, Response
from pydantic import BaseModel, ConfigDict

from afe4490.errors import BadSettingError
from afe4490.gain import Gain
from edge.atomic import replacing
from edge.bench.scope import Scope
from edge.errors import InputError
from edge.recordings.writer import write_recording
from edge.service.translating import TranslatedRoute

Page = Annotated[str, Query(max_length=40, description="Any name that tells this page from others.")]


class ScopeHost(Protocol):
    """What differs between a station and a bench."""

    scope: Scope

    def taken(self) -> bool:
        """Whether a visit has the sensor."""

    def check_free(self) -> None: ...

    def drives(self) -> list[Path]: ...

    def saving(self, kind: str, drive: Path | None) -> AbstractContextManager[object]:
        """Refuse, or record, that a file is saved."""

    def write_trace(self, path: Path) -> None: ...


class GainByHand(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    infrared_ma: float
    red_ma: float
    rf_ohm: int
    cancel_ua: int = 0
    stage2_gain: float = 1


def scope_routes(find_host: Callable[..., ScopeHost]) -> APIRouter:
    router = APIRouter(prefix="/api/v1/operator/scope", tags=["administrator"], route_class=TranslatedRoute)
    host_of = Depends(find_host)

    @router.get("")
    def read_scope(page: Page, run: int = -1, after: Annotated[int, Query(ge=0)] = 0, host: ScopeHost = host_of) -> Any:
        """New samples and their `figures`. Send back `run` and `after`. The LEDs stay lit while a page keeps asking."""
        return host.scope.look(page, run, after) | {"visit": host.taken()}

    @router.delete("", status_code=204)
    def leave_scope(page: Page, host: ScopeHost = host_of) -> None:
        """This page has gone. With the last one the LEDs go off."""
        host.scope.leave(page)

    @router.put("/gain", status_code=204)
    def set_scope_gain(gain: GainByHand, host: ScopeHost = host_of) -> None:
        """Set the LEDs and the amplifier, for as long as a page watches. No visit is affected."""
        host.check_free()
        try:
            host.scope.set_gain(Gain(**gain.model_dump()))
        except BadSettingError as error:
            raise InputError(error.code, error.message) from None

    @router.get("/drives")
    def list_scope_drives(host: ScopeHost = host_of) -> list[str]:
        """Where a file can be saved without a download."""
        return [str(each) for each in host.drives()]

    @router.post("/{kind}")
    def save_from_scope(
        kind: Literal["recording", "trace"], drive: Path | None = None, host: ScopeHost = host_of
    ) -> Any:
        """The last minute as CSV, or a new bus trace of 10 s. With a `drive` it goes there, under the `name` given."""
        host.check_free()
        suffix = ".csv" if kind == "recording" else ".trace"
        with host.saving(kind, drive), TemporaryDirectory() as folder:
            path = Path(folder, f"scope{suffix}")
            if kind == "trace":
                host.write_trace(path)
            else:
                write_recording(path, host.scope.recording())
            if drive is None:
                return Response(path.read_bytes(), media_type="application/octet-stream")
            with replacing(saved := next(each for each in _names(drive, suffix) if not each.exists())) as file:
                file.write(path.read_bytes())
        return {"name": saved.name}

    return router


def _names(drive: Path, suffix: str) -> Iterator[Path]:
    return (drive / f"scope-{datetime.now():%Y-%m-%d}-{number}{suffix}" for number in count(1))
