"""The program in which a cluster's worker makes its runs. `shipment.py` starts it.

Messages are pickles on the standard streams. It reads a pickled study and the folder of its
files, and answers None or why it cannot take them. Then it answers each task with its run.
"""

import os
import pickle
import queue
import signal
import threading
from contextlib import suppress
from typing import Any, BinaryIO

from market.plugins.loading import describe
from scenarios.studies.worker import Worker


def _listen(requests: BinaryIO, inbox: queue.SimpleQueue[Any]) -> None:
    """Pass requests on. When the parent is gone, end at once, even in the middle of a run."""
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(requests))  # noqa: S301 - from the parent process
    os._exit(0)


def main() -> None:
    """Serve the parent until it closes standard input."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the sweep's to handle
    requests = os.fdopen(os.dup(0), "rb")
    answers = os.fdopen(os.dup(1), "wb")
    # What a plug-in reads or prints must not get among the messages.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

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
    main()
