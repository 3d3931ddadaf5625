"""Prometheus metrics. They count events, and hold no names or readings."""

from collections.abc import Iterator
from datetime import datetime

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from edge.service.context import Context
from edge.station import upkeep


class _StationCollector(Collector):
    def __init__(self, service: Context) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        measurement_worker, health = self._service.measurement_worker, upkeep.health(self._service.station)
        uploads = health["uploads"] or {"waiting": 0, "refused": 0}
        warnings, last = health["warnings"], health["backups"]["last"]
        old_backup = "backup_old" in warnings or "backup_stick_old" in warnings
        last_backup = datetime.fromisoformat(last).timestamp() if last else 0
        for name, meaning, value in (
            (
                "sensor_ready",
                "1 while the sensor answers and its probe is whole.",
                measurement_worker.sensor_fault is None,
            ),
            ("time_certain", "1 while the date is vouched for.", health["date_certain"]),
            ("disk_free_bytes", "Free space for the station's folder.", health["free_bytes"]),
            ("backup_failed", "1 while the last daily backup has failed.", "backup_failed" in warnings),
            ("backup_old", "1 while the last backup, or the last one elsewhere, is old.", old_backup),
            ("backup_timestamp_seconds", "When the last backup was made, or 0.", last_backup),
            ("people", "People enrolled.", health["people"]),
            ("rounds", "Rounds stored.", health["rounds"]),
            ("uploads_waiting", "Records yet to reach the FHIR server.", uploads["waiting"]),
            ("uploads_refused", "Records that the FHIR server refused.", uploads["refused"]),
        ):
            yield GaugeMetricFamily(f"glucoedge_{name}", meaning, float(value))
        alerts = GaugeMetricFamily("glucoedge_alerts_open", "Alerts that wait for an operator.", labels=["kind"])
        for kind, count in health["alerts"].items():
            alerts.add_metric([kind], count)
        yield alerts
        visits = CounterMetricFamily("glucoedge_visits", "How visits ended.", labels=["outcome", "reason"])
        for labels, count in list(measurement_worker.outcomes.items()):
            visits.add_metric(labels, count)
        yield visits
        yield CounterMetricFamily(
            "glucoedge_samples_lost", "Samples bridged in stored rounds.", measurement_worker.samples_lost
        )


def render(service: Context) -> bytes:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_StationCollector(service))
    return generate_latest(registry)
