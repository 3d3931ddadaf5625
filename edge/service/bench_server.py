"""`glucoedge scope`: the scope's page with no station behind it, for this computer only."""

from collections.abc import Callable
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path
from threading import Event, Lock, Thread

import uvicorn
from fastapi import FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from afe4490.errors import SensorError
from edge.bench.scope import Scope
from edge.capture.process import open_device
from edge.capture.signals import on_stop_signal
from edge.capture.stream import SensorStream
from edge.errors import InputError
from edge.service import errors
from edge.service.app import PAGES
from edge.service.daemon import bind
from edge.service.guard import Guard
from edge.service.routes.scope import scope_routes
from edge.settings import Listen

_IDLE_S = 0.05
_RETRY_S = 1.0


class BenchScope:
    """One sensor, and the thread that reads it. A sensor that is away at the start is an error; later it may return."""

    def __init__(self, device: str) -> None:
        self.scope, self._device = Scope(), device
        self._stream: SensorStream | None = SensorStream(open_device(device), self.scope.take)
        self._turn, self._wanted, self._ending = Lock(), Lock(), Event()
        self._thread = Thread(target=self._run, name="scope", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        while not self._ending.is_set():
            with self._wanted:  # Or this thread would take its turn again at once.
                pass
            with self._turn:
                wait_s = self._step()
            self._ending.wait(wait_s)

    def _step(self) -> float:
        if not self.scope.watched:
            self.scope.rest()
            return _IDLE_S
        try:
            self._stream = self._stream or SensorStream(open_device(self._device), self.scope.take)
            self.scope.drive(self._stream)
        except SensorError as error:
            self.scope.problem = error.message
            return _RETRY_S
        return 0

    def _close_sensor(self) -> None:
        self.scope.rest()
        stream, self._stream = self._stream, None
        if stream:
            stream.close()

    def close(self) -> None:
        self._ending.set()
        self._thread.join()
        with self._turn:
            self._close_sensor()

    def taken(self) -> bool:
        return False

    def check_free(self) -> None:
        """A bench has no visits."""

    def drives(self) -> list[Path]:
        return []

    def saving(self, kind: str, drive: Path | None) -> AbstractContextManager[object]:
        if drive:
            raise InputError(
                "no_such_drive", f"This scope saves a {kind} only through the browser; leave out the drive."
            )
        return nullcontext()

    def write_trace(self, path: Path) -> None:
        with self._wanted, self._turn:
            self._close_sensor()
            self.scope.write_trace(self._device, path, self._ending)


class _BenchServer(uvicorn.Server):
    def handle_exit(self, sig: int, frame: object) -> None:
        """Uvicorn's own raises the signal again when it is done, which would leave the LEDs on."""
        self.force_exit, self.should_exit = self.should_exit, True


def serve_scope(device: str, port: int, on_ready: Callable[[str], object]) -> None:
    """Serve until SIGINT or SIGTERM."""
    listen = Listen(port=port)
    with bind(listen) as listener, closing(BenchScope(device)) as bench:
        app = FastAPI(openapi_url=None)
        app.include_router(scope_routes(lambda: bench))
        app.get("/")(lambda: FileResponse(PAGES / "scope.html"))
        app.mount("/pages", StaticFiles(directory=PAGES))
        errors.add_handlers(app)
        app.add_middleware(Guard, listen=listen)
        options = {"loop": "asyncio", "ws": "none", "lifespan": "off", "log_level": "error", "proxy_headers": False}
        server = _BenchServer(uvicorn.Config(app, timeout_graceful_shutdown=2, **options))  # type: ignore[arg-type]
        with on_stop_signal(lambda: server.handle_exit(0, None)):
            on_ready(f"http://{listen.host}:{listener.getsockname()[1]}/")
            server.run([listener])
