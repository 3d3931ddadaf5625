"""Puts the routes and the pages together."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Depends, FastAPI, Request
from fastapi.responses import FileResponse, RedirectResponse, Response
from fastapi.staticfiles import StaticFiles

from edge.service import errors, metrics
from edge.service.context import Context, Demo, DemoAction, Service, local_or_key
from edge.service.guard import Guard, is_local
from edge.service.routes import (
    audit,
    backups,
    imports,
    kiosk,
    mending,
    operators,
    people,
    register,
    session,
    settings,
    setup,
    study,
    texts,
    upkeep,
)
from edge.service.routes.scope import scope_routes
from edge.service.saving import Saving
from edge.service.station_scope import StationScope
from edge.station import first_start

PAGES = Path(__file__).with_name("pages")
_DESCRIPTION = "A finger-clip glucose station. Research software: not a medical device, and never for dosing insulin."

_root = APIRouter(tags=["monitoring"])


@_root.get("/healthz")
async def healthz() -> dict[str, bool]:
    """200 once the daemon is ready. It stays so while the sensor is away; `/api/v1/station` tells of that."""
    return {"ready": True}


@_root.get("/metrics", response_class=Response, dependencies=[Depends(local_or_key)])
def read_metrics(service: Service) -> Response:
    """The station's metrics, in Prometheus's text format."""
    return Response(metrics.render(service), media_type="text/plain; version=0.0.4")


@_root.get("/", include_in_schema=False)
def kiosk_page(request: Request, service: Service) -> Response:
    if is_local(request.scope) and first_start.is_due(service.station):
        return RedirectResponse("/operator?kiosk")
    return FileResponse(PAGES / "kiosk.html")


@_root.get("/operator", include_in_schema=False)
async def operator_page() -> FileResponse:
    return FileResponse(PAGES / "operator.html")


def _demo_routes(demo: Demo) -> APIRouter:
    router = APIRouter(prefix="/api/v1/demo", tags=["demo"], dependencies=[Depends(local_or_key)])

    @router.get("")
    def describe_demo() -> dict[str, Any]:
        """The simulated `people` with their codes, and what a finger prick would have read in the latest round.

        `story` is `number`, `stop` or null while none is chosen, and `days` is how many have been played.
        """
        return demo.describe()

    @router.post("/{action}", status_code=204)
    def disturb_demo(action: DemoAction) -> None:
        """Do something to the simulated sensor or finger, choose a story, or let a day of it pass."""
        demo.act(action)

    return router


def build_app(service: Context) -> FastAPI:
    app = FastAPI(
        title="glucoedge",
        version=version("glucoedge"),
        description=_DESCRIPTION,
        # Both viewers load their scripts from a network.
        docs_url=None,
        redoc_url=None,
        responses={
            status: {"model": errors.Failure, "description": "A cause and a next step."} for status in ("4XX", "5XX")
        },
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.context = service
    for router in (
        _root,
        kiosk.router,
        texts.router,
        session.router,
        people.router,
        register.router,
        mending.router,
        study.router,
        imports.router,
        upkeep.router,
    ):
        app.include_router(router)
    for router in (setup.router, operators.router, settings.router, backups.router, audit.router):
        app.include_router(router)
    app.include_router(scope_routes(StationScope))
    if service.demo:
        app.include_router(_demo_routes(service.demo))
    app.mount("/pages", StaticFiles(directory=PAGES))
    errors.add_handlers(app)
    app.add_middleware(Saving, service=service)
    app.add_middleware(Guard, listen=service.station.settings.listen)
    return app
