"""The solver process: requests on standard input, replies on standard output."""

import os
import queue
import signal
import sys
import threading
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from cgc._errors import InputError
from cgc_studio._solving.messages import HEADER, Cancel, Failure, Ready, framed, unframed


def _listen(
    pipe: BinaryIO, requests: queue.SimpleQueue[Any], cancelled: set[int], folder: Path
) -> None:
    while len(header := pipe.read(HEADER.size)) == HEADER.size:
        job, request = unframed(pipe.read(HEADER.unpack(header)[0]))
        if isinstance(request, Cancel):
            cancelled.add(job)
        else:
            requests.put((job, request))
    # The window has gone, however it went, and a solve must not run on without it.
    with suppress(OSError):
        for solution in folder.glob("[0-9]*.cgc"):
            solution.unlink()
        folder.rmdir()
    os._exit(0)


def main(folder: Path) -> None:
    """Serve until the window closes the pipe."""
    # Whatever a library prints must stay out of the replies.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def send(job: int, message: Any) -> None:
        replies.write(framed(job, message))
        replies.flush()

    # The imports come first: on Windows a blocked read of a pipe can stall the loading of a DLL.
    from cgc_studio._solving.jobs import Jobs
    from cgc_studio._solving.warm_up import warm_up

    np.seterr(all="ignore")
    warm_up()
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    cancelled: set[int] = set()
    arguments = (os.fdopen(0, "rb"), requests, cancelled, folder)
    threading.Thread(target=_listen, args=arguments, daemon=True).start()
    jobs = Jobs(folder, cancelled.__contains__)
    send(0, Ready())
    while True:
        job, request = requests.get()
        try:
            for reply in jobs.run(request, job):
                send(job, reply)
        except InputError as error:
            send(job, Failure(str(error), error.element))
        except MemoryError:
            send(job, Failure("There is not enough memory for this problem. Try fewer rows."))
        except Exception as error:
            message = f"The solver failed through a fault of its own ({error!r})."
            send(job, Failure(message, details=traceback.format_exc()))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
