"""Starts the threads and the web server, and stops them in order."""

import asyncio
import errno
import socket
import ssl
from collections.abc import Callable
from contextlib import ExitStack

import uvicorn

from afe4490.errors import CannotStartError
from afe4490.source import Source
from edge import disk
from edge.access import operators
from edge.capture.process import open_for_measuring
from edge.errors import FaultError, InputError
from edge.locking import exclusive_lock
from edge.messages import Message
from edge.service import systemd
from edge.service.access import KioskKey, Sessions
from edge.service.app import build_app
from edge.service.context import Context, Demo
from edge.service.maintenance_worker import MaintenanceWorker
from edge.service.measurement_worker import CHECK_EVERY_S, MeasurementWorker
from edge.settings import FILE_NAME, Listen, is_loopback
from edge.station import first_start
from edge.station.station import Station


class Daemon(uvicorn.Server):
    """The running station.

    `run` serves until SIGTERM, SIGINT or `stop`. `on_ready` gets the address of the kiosk page.
    """

    def __init__(
        self,
        station: Station,
        demo: Demo | None = None,
        on_ready: Callable[[str], object] | None = None,
        open_sensor: Callable[[], Source] | None = None,
    ) -> None:
        self._listen = listen = station.settings.listen
        self._on_ready = on_ready
        if not is_loopback(listen.host) and not operators.hashes(station):
            raise InputError(
                "no_operator", f"Listening on {listen.host} needs an operator; run 'glucoedge operators add NAME'."
            )
        if demo:
            station.settings = station.settings.model_copy(update={"daily_backup": False})
            measurement_worker = MeasurementWorker(station, demo.open_sensor, demo.before_round, check_every_s=1)
            measurement_worker.simulated = True
        else:
            measurement_worker = MeasurementWorker(
                station, open_sensor or _opener(station), check_every_s=CHECK_EVERY_S
            )
        maintenance_worker = MaintenanceWorker(station, in_use=lambda: measurement_worker.visits.in_use)
        self.service = Context(
            station, measurement_worker, maintenance_worker, Sessions(station), KioskKey(listen), demo
        )
        super().__init__(_config(self.service))

    def run(self, sockets: list[socket.socket] | None = None) -> None:
        service = self.service
        with ExitStack() as stack:
            data = service.station.data
            taken = FaultError("already_serving", f"A daemon already serves {data}; stop it first.")
            stack.enter_context(exclusive_lock(data / "daemon.lock", taken))
            listener = stack.enter_context(bind(self._listen))
            disk.clear_scratch(service.station)
            stack.callback(service.audit.flush)
            for part in (service.measurement_worker, service.maintenance_worker):
                part.open()
                stack.callback(part.close)
            super().run([listener])

    def stop(self) -> None:
        self.should_exit = True

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        assert sockets
        listen = self._listen
        host = listen.host if is_loopback(listen.host) else listen.names[0]
        host = f"[{host.strip('[]')}]" if ":" in host else host
        url = f"{'https' if listen.certificate else 'http'}://{host}:{sockets[0].getsockname()[1]}/"
        if self._on_ready:
            self._on_ready(url)
        systemd.notify("READY=1", f"STATUS=Serving {url}")
        self._watchdog = asyncio.create_task(
            systemd.feed_watchdog(lambda: self.service.measurement_worker.watchdog_ticks)
        )

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        systemd.notify("STOPPING=1")
        visits = self.service.measurement_worker.visits
        if visit := visits.current():
            visits.end(visit)  # Its event stream would hold the server open.
        await super().shutdown(sockets)

    def handle_exit(self, sig: int, frame: object) -> None:
        """Uvicorn's own raises the signal again when it is done, which would leave the LEDs on."""
        self.force_exit = self.should_exit
        self.stop()


def _opener(station: Station) -> Callable[[], Source]:
    """Make the function that opens the sensor.

    Only a register alone may lack a sensor, and a new folder, since the first start asks for one.
    """
    lacking = not (station.settings.device or station.settings.register_only)
    if lacking and ((station.data / FILE_NAME).exists() or not first_start.is_due(station)):
        raise InputError(
            "no_device",
            f"No sensor is named; give --device URL or set device in {station.data / FILE_NAME}, "
            "or try 'glucoedge serve --demo'.",
        )

    def open_sensor() -> Source:
        if not (url := station.settings.device):
            raise CannotStartError("no_device", Message("error.no_sensor_yet"))
        return open_for_measuring(url)

    return open_sensor


def _config(service: Context) -> uvicorn.Config:
    listen = service.station.settings.listen
    config = uvicorn.Config(
        build_app(service),
        loop="asyncio",
        ws="none",
        lifespan="off",
        log_config=None,
        log_level="error",
        access_log=False,  # Paths hold visits' tokens, and queries hold names.
        proxy_headers=False,
        server_header=False,
        limit_concurrency=200,
        timeout_graceful_shutdown=5,
        ssl_certfile=listen.certificate and str(listen.certificate),
        ssl_keyfile=listen.private_key and str(listen.private_key),
        ssl_keyfile_password="none",  # Or OpenSSL would wait at a prompt.
    )
    try:
        config.load()
    except (ssl.SSLError, OSError):
        raise InputError(
            "bad_certificate",
            f"{listen.certificate} and {listen.private_key} are not a readable PEM certificate and its key with no "
            "password; check both files.",
        ) from None
    return config


def bind(listen: Listen) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in listen.host else socket.AF_INET
        listener = socket.create_server((listen.host, listen.port), family=family)
    except OSError as error:
        cause = "another program has that port" if error.errno == errno.EADDRINUSE else error.strerror
        raise FaultError(
            "cannot_listen", f"Cannot listen on {listen.host}:{listen.port} ({cause}); choose another with --port."
        ) from None
    # asyncio sets this only on sockets that it made. Without it, each answer on a kept connection waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
