"""The listening socket, and how many connections the process can afford."""

import socket
import sys
from contextlib import ExitStack, suppress

from ulamquest.engine.core.errors import UlamQuestError

BACKLOG = 2048
_HANDLES_PER_CONNECTION = 3  # a socket and two files
_SPARE_HANDLES = 256  # for networks, the catalogue and locks


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        with ExitStack() as on_failure:
            # Naming the protocol makes asyncio turn Nagle's algorithm off, which would hold replies for 40 ms.
            listener = on_failure.enter_context(socket.socket(family, proto=socket.IPPROTO_TCP))
            # On Windows, SO_REUSEADDR would share the port with whoever has it.
            listener.setsockopt(socket.SOL_SOCKET, getattr(socket, "SO_EXCLUSIVEADDRUSE", socket.SO_REUSEADDR), 1)
            listener.bind((host, port))
            listener.listen(BACKLOG)  # until then, another could take the port
            on_failure.pop_all()
    except OSError as error:
        raise UlamQuestError(
            f"Can't listen on {host}:{port}: {error.strerror}. Choose another --port or --host."
        ) from None
    return listener


def reserve_file_handles(connections: int) -> int:
    """Raise the limit on open files as far as needed or allowed. Returns how many of the connections then fit."""
    if sys.platform == "win32":
        return connections
    import resource

    wanted = _HANDLES_PER_CONNECTION * connections + _SPARE_HANDLES
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= wanted:
        return connections
    if hard != resource.RLIM_INFINITY:
        wanted = min(wanted, hard)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
        soft = wanted
    fitting = max((soft - _SPARE_HANDLES) // _HANDLES_PER_CONNECTION, soft // 8)
    return min(connections, fitting)
