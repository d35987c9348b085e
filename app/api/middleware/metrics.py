"""What /metrics reports."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from ulamquest.app.api.bodies.spool import Spool
from ulamquest.app.api.compute.admission import AdmissionQueue
from ulamquest.app.api.middleware.access import METHODS

_BUCKETS = (0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 15, 60)


class Metrics:
    def __init__(self, admission: AdmissionQueue, spool: Spool) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        labels = ["method", "route", "status"]
        self._requests = Counter("ulamquest_requests", "Requests answered.", labels, registry=registry)
        self._seconds = Histogram(
            "ulamquest_request_seconds", "Time to answer.", ["route"], buckets=_BUCKETS, registry=registry
        )
        self.networks = Gauge("ulamquest_networks", "Stored networks.", registry=registry)
        self.jobs = Gauge("ulamquest_jobs", "Jobs, by state.", ["state"], registry=registry)
        for name, meaning, read in (
            ("ulamquest_requests_computing", "Requests on a core.", lambda: admission.running),
            ("ulamquest_requests_waiting", "Requests in the queue.", lambda: admission.waiting),
            ("ulamquest_spool_bytes", "Bytes that wait for clients.", lambda: spool.held),
        ):
            Gauge(name, meaning, registry=registry).set_function(read)

    def observe(self, method: str, route: str, status: int, seconds: float) -> None:
        """Only labels from a fixed set: a client must not be able to add series."""
        self._requests.labels(method if method in METHODS else "other", route, status).inc()
        self._seconds.labels(route).observe(seconds)
