"""A local worker: pickled cases on standard input, and their outcomes on standard output.

The pipes join two processes of one program, so pickle is safe here.
"""

import os
import pickle
import queue
import signal
import threading

from cgc._batch.case import Case


def _listen(cases: queue.SimpleQueue[Case]) -> None:
    try:
        with os.fdopen(0, "rb") as pipe:
            while True:
                cases.put(pickle.load(pipe))
    finally:
        # The study has gone, however it went, and a solve must not run on without it.
        os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Whatever a library prints must stay out of the replies.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    # The imports come first: on Windows a blocked read of a pipe can stall the loading of a DLL.
    from cgc._batch.solving import solve_case

    cases: queue.SimpleQueue[Case] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(cases,), daemon=True).start()
    while True:
        pickle.dump(solve_case(cases.get()), replies)
        replies.flush()


if __name__ == "__main__":
    main()
