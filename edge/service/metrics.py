"""Prometheus metrics. They count events, and hold no names or readings."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from edge.service.context import Context
from edge.station import upkeep


class _StationCollector(Collector):
    def __init__(self, service: Context) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        desk, health = self._service.desk, upkeep.health(self._service.station)
        uploads = health["uploads"] or {"waiting": 0, "refused": 0}
        for name, meaning, value in (
            ("sensor_ready", "1 while the sensor answers and its probe is whole.", desk.sensor_fault is None),
            ("time_certain", "1 while the date is vouched for.", health["date_certain"]),
            ("disk_free_bytes", "Free space for the station's folder.", health["free_bytes"]),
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
        for labels, count in list(desk.outcomes.items()):
            visits.add_metric(labels, count)
        yield visits
        yield CounterMetricFamily("glucoedge_samples_lost", "Samples bridged in stored rounds.", desk.samples_lost)


def render(service: Context) -> bytes:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_StationCollector(service))
    return generate_latest(registry)
