"""The program in which runs are made, so that one which crashes takes nothing else down.

Messages are pickles on two pipes. It reads a pickled study and the folder of its files, and
answers None or why it cannot take them. Then it answers each task with its run. `isolation.py`
holds the other end.
"""

import os
import pickle
import queue
import signal
import threading
from contextlib import suppress
from typing import Any, BinaryIO, NoReturn

# Ctrl-C is the sweep's to handle, even during the slow imports below.
if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)

from market.plugins.loading import describe
from scenarios.studies.worker import Worker


def _listen(requests: BinaryIO, inbox: queue.SimpleQueue[Any]) -> None:
    """Pass requests on. When the sweep is gone, end at once, even in the middle of a run."""
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(requests))  # noqa: S301 - from the sweep that started us
    os._exit(0)


def serve(request_pipe: int, answer_pipe: int) -> NoReturn:
    """Make runs until the pipe of requests closes. Both pipes are file descriptors."""
    requests = os.fdopen(request_pipe, "rb")
    answers = os.fdopen(answer_pipe, "wb")
    # What a plug-in reads or prints must not get among the messages.
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(2, 1)
    # The pipe's closing tells of our death, so a plug-in's own processes must not hold it open.
    os.set_inheritable(answer_pipe, False)
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=lambda: os.dup2(nowhere, answer_pipe))

    def answer(message: object) -> None:
        try:
            answers.write(pickle.dumps(message))
            answers.flush()
        except OSError:
            os._exit(0)

    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    pickled_study = inbox.get()
    copies = inbox.get()
    try:
        worker = Worker(pickle.loads(pickled_study), copies)  # noqa: S301 - as above
    except Exception as error:
        answer(describe(error))
        os._exit(1)
    answer(None)
    try:
        while True:
            answer(worker.run(inbox.get()))
    finally:
        os._exit(1)  # a plug-in called sys.exit, and the listening thread would hold that up


if __name__ == "__main__":
    serve(os.dup(0), os.dup(1))
