"""Starting and ending the processes in which runs are made.

Such a process takes seconds to import the simulator. This module imports none of it, so that a
command can start the process first, and do its own imports meanwhile.
"""

from __future__ import annotations

import os
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import IO, NamedTuple, Protocol, cast

# Unless the user sets these. Each worker has one core, and all order their sets of text alike.
_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHONHASHSEED": "0",
}
_CAN_FORK = sys.platform == "linux"  # macOS's own libraries do not survive a fork


class Child(NamedTuple):
    """A process that serves as `child.py` describes."""

    requests: IO[bytes]
    answers: IO[bytes]
    kill: Callable[[], None]


class Launcher(Protocol):
    """A source of children, for any number of threads."""

    def launch(self) -> Child:
        """A new child. It raises OSError if there can be none, as after `close`."""

    def close(self) -> None:
        """End every child, whatever it is doing."""


class Spawner:
    """Starts each child as a new interpreter. The first `ahead` of them start at once."""

    def __init__(self, ahead: int) -> None:
        self._lock = threading.Lock()
        self._is_closed = False
        self._unused = [_start("child", subprocess.PIPE, subprocess.PIPE) for _ in range(ahead)]
        self._used: list[subprocess.Popen[bytes]] = []

    def launch(self) -> Child:
        """A new child, which may still be importing."""
        with self._lock:
            if self._is_closed:
                raise OSError("the sweep is over")
            if not self._unused:
                self._unused.append(_start("child", subprocess.PIPE, subprocess.PIPE))
            process = self._unused.pop()
            self._used.append(process)
        requests = cast(IO[bytes], process.stdin)
        answers = cast(IO[bytes], process.stdout)
        return Child(requests, answers, partial(_kill, process))

    def close(self) -> None:
        """End every child, whatever it is doing."""
        with self._lock:
            self._is_closed = True
        for process in self._used:
            _kill(process)
        while self._unused:
            with self._unused.pop() as process:  # which closes its pipes
                process.kill()


class Forker:
    """Has each child copied from one `fork_server.py`, so that all of them share its imports."""

    def __init__(self) -> None:
        self._lock = threading.Lock()  # for one question and its answer
        self._is_closed = False
        self._start_server()

    def _start_server(self) -> None:
        self._socket, far_end = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._socket.settimeout(None)  # whatever default the user's code has set
        far_end.settimeout(None)
        with far_end:
            self._server = _start("fork_server", far_end.fileno(), subprocess.DEVNULL)
        self._has_forked = False

    def launch(self) -> Child:
        """A new child, once the server has done its imports."""
        with self._lock:
            if self._is_closed:
                raise OSError("the sweep is over")
            if self._server.poll() is not None:
                self._socket.close()
                self._start_server()
            return self._fork()

    def _fork(self) -> Child:
        their_requests, requests = os.pipe()
        answers, their_answers = os.pipe()
        try:
            socket.send_fds(self._socket, [b"fork"], [their_requests, their_answers])
            process_id = self._socket.recv(32)
            if not process_id:
                raise OSError("the fork server has ended")
        except OSError:
            os.close(requests)
            os.close(answers)
            _kill(self._server)
            raise
        finally:
            os.close(their_requests)
            os.close(their_answers)
        self._has_forked = True
        kill = partial(_ask_to_end, self._socket, process_id)
        return Child(os.fdopen(requests, "wb"), os.fdopen(answers, "rb"), kill)

    def close(self) -> None:
        """End the server, which ends every child first."""
        self._is_closed = True
        if not self._has_forked:
            self._server.kill()  # it may be seconds from reading its socket
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        with self._lock:
            self._socket.close()
            self._server.wait()


def _ask_to_end(server: socket.socket, process_id: bytes) -> None:
    with suppress(OSError):  # without a server, the child ends when its pipe closes
        server.send(process_id)


def _start(program: str, stdin: int, stdout: int) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-P", "-u", "-m", f"scenarios.studies.{program}"]
    environment = {**_ENVIRONMENT, **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    return subprocess.Popen(command, stdin=stdin, stdout=stdout, env=environment)


def _kill(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()


def usable_cores() -> int:
    """The default number of workers. It is `market.jit.CORES`, which is slow to import."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def new_launcher(workers: int) -> Launcher:
    """The quickest launcher that this system allows, for about so many children."""
    return Forker() if _CAN_FORK else Spawner(ahead=min(workers, usable_cores()))


_started_early: ContextVar[Launcher | None] = ContextVar("started_early", default=None)


def local_launcher(workers: int) -> Launcher:
    """The launcher that `starting_early` holds, or else a new one for so many workers."""
    early = _started_early.get()
    if early is not None:
        _started_early.set(None)
        return early
    return new_launcher(workers)


@contextmanager
def starting_early(workers: int | None, scheduler: str | None) -> Iterator[None]:
    """Start now the processes that a sweep with these arguments will need inside the block."""
    count = usable_cores() if workers is None else workers
    if scheduler or count <= 1:
        yield
        return
    with closing(new_launcher(count)) as launcher:
        _started_early.set(launcher)
        try:
            yield
        finally:
            _started_early.set(None)
