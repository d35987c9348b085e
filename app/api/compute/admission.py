"""The admission queue: a fixed number of requests compute at once, and the others wait, fairly between clients."""

import asyncio
import traceback
from collections import Counter, deque
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from typing import TypeVar

from starlette.requests import Request

from ulamquest.app.problems import Busy
from ulamquest.app.settings import Settings
from ulamquest.engine.core.errors import Cancelled, UlamQuestError
from ulamquest.engine.runtime.parallel.gil import offloader
from ulamquest.engine.runtime.parallel.process_pool import ProcessPool
from ulamquest.engine.runtime.resources.budget import Budget, use_budget

T = TypeVar("T")
Ticket = asyncio.Future[None]  # it gets its result when the request may compute, and is cancelled if it is turned away


class AdmissionQueue:
    """Only the event loop changes it, so it needs no locks. A client is an address."""

    def __init__(self, settings: Settings, processes: ProcessPool) -> None:
        self._settings = settings
        self._threads = ThreadPoolExecutor(
            settings.concurrency, "compute", initializer=offloader.set, initargs=(processes.run,)
        )
        self._running: Counter[str] = Counter()
        self._waiting: dict[str, deque[Ticket]] = {}  # in the order of their turns

    @property
    def running(self) -> int:
        return sum(list(self._running.values()))  # a copy, since /metrics reads it from another thread

    @property
    def waiting(self) -> int:
        return sum(map(len, list(self._waiting.values())))

    async def compute(self, request: Request, work: Callable[[], T]) -> T:
        """Wait for a turn, then run `work` on a thread within the request's limits. It stops if the client leaves."""
        disconnected = asyncio.ensure_future(_until_disconnected(request))
        try:
            async with self._turn(request.client.host if request.client else "", disconnected):
                budget = self._settings.request_budget()
                disconnected.add_done_callback(lambda _: budget.cancel())
                return await asyncio.get_running_loop().run_in_executor(self._threads, _run_within, budget, work)
        finally:
            disconnected.cancel()

    @asynccontextmanager
    async def _turn(self, client: str, disconnected: asyncio.Future[None]) -> AsyncIterator[None]:
        ticket: Ticket = asyncio.get_running_loop().create_future()
        self._waiting.setdefault(client, deque()).append(ticket)
        self._admit()
        if self.waiting > self._settings.queue_size:
            # The client with the most requests waiting loses its newest, so there is always room for another.
            greediest = max(self._waiting, key=lambda each: (len(self._waiting[each]), each == client))
            self._withdraw(greediest, self._waiting[greediest][-1])
        try:
            if not ticket.done():
                timeout = 2 * self._settings.request_seconds
                await asyncio.wait([ticket, disconnected], timeout=timeout, return_when=asyncio.FIRST_COMPLETED)
            if disconnected.done():
                raise Cancelled("The client has gone.")
            if ticket.cancelled() or not ticket.done():
                raise Busy("Every core is taken and the queue is full. Try again in a moment.")
            yield
        finally:
            if not ticket.done():
                self._withdraw(client, ticket)
            elif not ticket.cancelled():
                self._running -= Counter([client])  # which also forgets a client with none left
                self._admit()

    def _withdraw(self, client: str, ticket: Ticket) -> None:
        ticket.cancel()
        self._waiting[client].remove(ticket)
        if not self._waiting[client]:
            del self._waiting[client]

    def _admit(self) -> None:
        """A free core goes to the client with the fewest requests running, and among such clients to each in turn."""
        while self._waiting and self.running < self._settings.concurrency:
            client = min(self._waiting, key=lambda each: self._running[each])
            tickets = self._waiting.pop(client)
            tickets.popleft().set_result(None)
            self._running[client] += 1
            if tickets:
                self._waiting[client] = tickets


def _run_within(budget: Budget, work: Callable[[], T]) -> T:
    try:
        with budget.applied(), use_budget():
            return work()
    except UlamQuestError as error:
        traceback.clear_frames(error.__traceback__)  # which hold the work's arrays
        raise


async def _until_disconnected(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass
