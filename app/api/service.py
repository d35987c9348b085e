"""What the routes share."""

from ulamquest.app.api.gate import Gate
from ulamquest.app.api.metrics import Metrics
from ulamquest.app.jobs.queue import Queue
from ulamquest.app.settings import Settings
from ulamquest.engine.store.store import Store


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = Store(settings.data_dir)
        self.queue = Queue(self.store)
        self.gate = Gate(settings)
        self.metrics = Metrics(self.gate)
