"""The station's health, clock, models and exports."""

from collections.abc import Iterator
from datetime import date, time
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import FileResponse
from pydantic import BaseModel

from edge import disk
from edge.errors import GlucoedgeError
from edge.messages import Message, renamed
from edge.models import summary
from edge.models.bundle import MAX_BUNDLE_BYTES
from edge.models.bundle_store import BundleStore, Installed
from edge.models.terms import Method
from edge.service.context import Operator, Service, administrator_for, signed_in
from edge.service.errors import DeniedError
from edge.service.translating import TranslatedRoute
from edge.station import upkeep
from edge.station.operations import backups, models, site, transfer
from edge.station.operations.acting import preparing

Json = dict[str, Any]

router = APIRouter(
    prefix="/api/v1/operator", tags=["operator"], dependencies=[Depends(signed_in)], route_class=TranslatedRoute
)


class Today(BaseModel):
    day: date
    at: time | None = None
    sure: bool = False


class Rollback(BaseModel):
    method: Method
    person: str | None = None


def _scratch(service: Service) -> Iterator[Path]:
    with service.station.scratch() as folder:
        yield folder


Scratch = Annotated[Path, Depends(_scratch)]


@router.get("/health")
def health(service: Service) -> Json:
    """The sensor, the clock, the disk and the uploads, with `warnings` that each say what to do."""
    report = upkeep.health(service.station)
    report["warnings"] |= service.measurement_worker.sensor_warnings
    if service.maintenance_worker.upload_problem:
        report["warnings"]["upload_failing"] = service.maintenance_worker.upload_problem
    if service.audit.stalled:
        report["warnings"]["audit_stalled"] = upkeep.AUDIT_STALLED
    return report | {"sensor": service.measurement_worker.sensor()}


@router.post("/clock")
def confirm_date(today: Today, operator: Operator, service: Service) -> Json:
    """Vouch for the local date, and optionally the time. A `surprising_date` must be sent again as `sure`."""
    site.confirm_date(service.station, service.actor(operator), today.day, today.at, today.sure)
    return health(service)


@router.post("/uploads/retry")
def retry_uploads(service: Service) -> Json:
    """Try now, with the records that were refused too."""
    transfer.retry_refused(service.station, service.actor())
    service.maintenance_worker.upload_soon()
    return health(service)


def _described(bundle_store: BundleStore, entry: Installed) -> Json:
    try:
        bundle = bundle_store.open(entry.sha256)
    except GlucoedgeError as error:
        return entry.model_dump() | {"cautions": [error.message]}
    skill = bundle.description.skill
    facts = {"cautions": summary.cautions(bundle), "skill": skill and skill.model_dump()}
    return summary.record(bundle) | entry.model_dump() | facts


@router.get("/models")
def list_models(service: Service) -> Json:
    """The installed `bundles`, newest first, and the fingerprints of the trusted `keys`."""
    bundle_store = service.station.bundle_store
    return {
        "bundles": [_described(bundle_store, each) for each in bundle_store.installed()[::-1]],
        "keys": bundle_store.keys.fingerprints(),
    }


RAW_BODY = {"requestBody": {"required": True, "content": {"application/octet-stream": {}}}}


async def receive(request: Request, folder: Path) -> Path:
    """Save the request's body in the folder."""
    path = folder / "upload"
    with path.open("wb") as file:
        async for chunk in request.stream():
            await run_in_threadpool(file.write, chunk)
    return path


def _room_for_bundle(request: Request, service: Service) -> None:
    with preparing(service.station, service.actor(), "install_models"):
        if (size := int(request.headers.get("content-length", 0))) > MAX_BUNDLE_BYTES:
            message = "The file is larger than any bundle; check that it is the right one."
            raise DeniedError(413, "bundle_oversized", message)
        disk.check_room(service.station, 2 * size, Message("job.bundle"))


@router.post("/models", status_code=201, openapi_extra=RAW_BODY, dependencies=[Depends(_room_for_bundle)])
async def install_models(request: Request, service: Service, folder: Scratch) -> Json:
    """Check the bundle that is the request's body, and put it in use."""
    path = await receive(request, folder)

    def install() -> Json:
        with models.changing(service.station, service.actor(), "install_models") as bundle_store:
            return summary.record(bundle_store.install(path))

    try:
        return await run_in_threadpool(install)
    except GlucoedgeError as error:
        raise type(error)(error.code, renamed(error.message, str(path), Message("name.the_file"))) from None


@router.post("/models/rollback")
def roll_back(choice: Rollback, service: Service) -> Json:
    """Return to the bundle that was in use before."""
    with models.changing(service.station, service.actor(), "roll_back_models") as bundle_store:
        return summary.record(bundle_store.rollback(choice.method, choice.person))


Whose = Annotated[str | None, Query(description="Only this person's ID.")]
Since = Annotated[date | None, Query(description="Only from this day on.")]


def _sent(path: Path) -> FileResponse:
    return FileResponse(path, filename=path.name)


@router.get("/exports/rounds.csv", response_class=FileResponse)
def export_table(service: Service, folder: Scratch, person: Whose = None, since: Since = None) -> FileResponse:
    """A row for each round."""
    return _sent(transfer.download(service.station, service.actor(), "csv", folder, person, since))


@router.get("/exports/readings.csv", response_class=FileResponse)
def export_readings(
    service: Service, folder: Scratch, person: Whose = None, since: Since = None, withdrawn: bool = False
) -> FileResponse:
    """A row for each finger prick. Those that were `withdrawn` come only if asked for."""
    station, by = service.station, service.actor()
    return _sent(transfer.download(station, by, "readings", folder, person, since, withdrawn=withdrawn))


@router.get("/exports/hba1c.csv", response_class=FileResponse)
def export_hba1c(service: Service, folder: Scratch, person: Whose = None, since: Since = None) -> FileResponse:
    """A row for each laboratory HbA1c."""
    return _sent(transfer.download(service.station, service.actor(), "hba1c", folder, person, since))


@router.get("/exports/fhir.json", response_class=FileResponse)
def export_fhir(service: Service, folder: Scratch, person: Whose = None, since: Since = None) -> FileResponse:
    """One FHIR R4 transaction."""
    return _sent(transfer.download(service.station, service.actor(), "fhir", folder, person, since))


@router.get("/exports/study.zip", response_class=FileResponse)
def export_study(
    service: Service, folder: Scratch, person: Whose = None, since: Since = None, pseudonyms: bool = False
) -> FileResponse:
    """A study folder for `train`. With `pseudonyms` it holds no ID, so that it can be pooled with other sites'."""
    return _sent(transfer.download(service.station, service.actor(), "study", folder, person, since, pseudonyms))


@router.get("/exports/backup.zip", response_class=FileResponse, dependencies=[Depends(administrator_for("back_up"))])
def export_backup(service: Service, folder: Scratch) -> FileResponse:
    """A backup, for `glucoedge restore`. It is encrypted if `backup_key` is set."""
    return _sent(backups.download(service.station, service.actor(), folder))
