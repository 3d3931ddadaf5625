"""The real daemon on the demo's station, in this process, so that a test can hold simulated time still."""

import math
import os
from itertools import count
from queue import SimpleQueue
from threading import Condition, Thread

from edge.access import operators
from edge.clock.system_clock import SystemClock
from edge.measuring import history
from edge.register import alerts, enrolment
from edge.service.daemon import Daemon
from edge.settings import Listen, Settings
from edge.station.station import Station
from hw_sim.demo_station import DemoStation

OPERATOR, PASSWORD = "nurse", "a long enough password"
KIOSK_KEY = "k+ey/with=signs&more%20than20"
PATIENCE_S = int(os.environ.get("GLUCOEDGE_PATIENCE_S", 90))


class OfflineClock(SystemClock):
    """A Pi with no network. A new `boot_id` is a restart, after which nothing vouches for the date."""

    boot_id = "first"

    def boot(self):
        return self.boot_id

    def synchronized(self):
        return False


class Pace:
    """Lets the sensor run flat out, or up to a set simulated time and no further, however slow the browser is."""

    def __init__(self, sensor):
        self._sensor, self._read = sensor, sensor.read
        self._until_s = math.inf
        self._changed = Condition()
        sensor.read = self._held_read
        sensor.close = lambda: None  # It outlives a daemon that is restarted, as a board does.

    def allow(self, seconds):
        with self._changed:
            self._until_s = self._sensor.now_s + seconds
            self._changed.notify_all()

    def release(self):
        self.allow(math.inf)

    def _held_read(self):
        with self._changed:
            self._changed.wait_for(lambda: self._sensor.now_s < self._until_s)
        return self._read()


class Site:
    def __init__(self, folder):
        (folder / "key").write_text(KIOSK_KEY)
        settings = Settings(name="Riverside", result_seconds=600, listen=Listen(port=0, kiosk_key_file=folder / "key"))
        self.clock = OfflineClock()
        self.station = Station(folder / "data", settings, system_clock=self.clock)
        operators.set_password(self.station, OPERATOR, PASSWORD)
        self.demo = DemoStation(self.station, speed=10_000)
        self.pace = Pace(self.demo.open_sensor())
        self.codes = {person["name"]: person["code"] for person in self.demo.describe()["people"]}
        self._numbers = count(1)
        self.start()
        port = int(self.url.rstrip("/").rpartition(":")[2])
        self.configure(listen=settings.listen.model_copy(update={"port": port}))

    def configure(self, **changes):
        self.station.settings = self.station.settings.model_copy(update=changes)

    def start(self):
        ready = SimpleQueue()
        self.daemon = Daemon(self.station, self.demo, ready.put)
        self._thread = Thread(target=self.daemon.run, daemon=True)
        self._thread.start()
        self.url = ready.get(timeout=PATIENCE_S)

    def stop(self):
        self.end_visit()
        self.daemon.stop()
        self._thread.join(PATIENCE_S)

    @property
    def visit(self):
        return self.daemon.service.measurement_worker.visits.current()

    def end_visit(self):
        if visit := self.visit:
            self.daemon.service.measurement_worker.visits.end(visit)
        self.pace.release()

    def reset(self):
        """Whatever a test left behind, even by failing."""
        self.end_visit()
        for action in ("plug-in", "hold-still", "insert-finger"):
            self.demo.act(action)
        for alert in alerts.open_alerts(self.station):
            alerts.close(self.station, alert["id"], "The test is over.", OPERATOR)
        self.configure(unit="mg/dL")
        self.clock.boot_id = OfflineClock.boot_id
        if not self._thread.is_alive():
            self.start()

    def enrol(self, name="", medication="none", **details):
        """A new person, and their code."""
        return enrolment.enrol(self.station, f"p-{next(self._numbers):03d}", medication, name, **details)

    def rounds(self, person_id=None):
        return history.history(self.station, person_id)
