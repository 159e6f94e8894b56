"""A program that imports the simulator once, and then forks a copy of itself for each worker.

Forking the sweep's own process could hang, since a solver's or a user's threads may run there. The
server of `multiprocessing` is shared with the user's code, and would run the user's script again.

`launchers.py` holds the other end of the socket that is its standard input. A message with two
pipes asks for a copy that serves them, and is answered with that copy's process id. A message with
a process id asks for that copy's end.
"""

import gc
import os
import signal
import socket
import warnings
from contextlib import suppress

# Ctrl-C is the sweep's to handle, even during the slow imports below.
if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.disable()  # the imports make little garbage, and looking for it slows them

import numpy as np

from scenarios.studies.child import serve

_MESSAGE_BYTES = 32


def _fork(sweep: socket.socket, pipes: list[int]) -> int:
    """Start a copy that serves these pipes, and return its process id."""
    # The only other threads are the idle ones of libraries that allow for a fork.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        copy = os.fork()
    if copy == 0:
        try:
            sweep.close()
            np.random.seed()  # or a plug-in that draws from it would repeat itself in every copy
            serve(*pipes)
        finally:
            os._exit(1)
    for pipe in pipes:
        os.close(pipe)
    return copy


def _end(copies: set[int]) -> None:
    for copy in copies:
        os.kill(copy, signal.SIGKILL)
    for copy in copies:
        os.waitpid(copy, 0)


def main() -> None:
    """Serve the sweep until it closes the socket, and then end every copy."""
    gc.freeze()  # the collector would make each copy take its own pages of what was imported
    gc.enable()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # a copy keeps its id until we have waited for it
    sweep = socket.socket(fileno=os.dup(0))
    copies: set[int] = set()
    with suppress(ConnectionError):
        while True:
            message, pipes, _, _ = socket.recv_fds(sweep, _MESSAGE_BYTES, maxfds=2)
            if not message:
                break
            if pipes:
                copy = _fork(sweep, pipes)
                copies.add(copy)
                sweep.send(str(copy).encode())
            else:
                ended = copies & {int(message)}
                _end(ended)
                copies -= ended
    _end(copies)
    os._exit(0)  # the sweep waits for this, and tidying up the imports is slow


if __name__ == "__main__":
    main()
