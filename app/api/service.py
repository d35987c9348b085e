"""What the routes share."""

from concurrent.futures import ThreadPoolExecutor

from ulamquest.app.api.bodies.spool import Spool
from ulamquest.app.api.compute.admission import AdmissionQueue
from ulamquest.app.api.compute.cleanup import Cleanup
from ulamquest.app.api.middleware.metrics import Metrics
from ulamquest.app.jobs.queue import Queue
from ulamquest.app.settings import Settings
from ulamquest.engine.runtime.parallel.process_pool import ProcessPool
from ulamquest.engine.store.store import Store


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = Store(settings.data_dir)
        self.jobs = Queue(self.store)
        self.processes = ProcessPool("ulamquest.engine.outputs.plot")
        self.admission = AdmissionQueue(settings, self.processes)
        self.export_thread = ThreadPoolExecutor(1, "export")
        self.spool = Spool(self.store.layout.tmp, settings.max_spool)
        self.cleanup = Cleanup(self.store, self.processes, settings.idle_seconds)
        self.metrics = Metrics(self.admission, self.spool)
