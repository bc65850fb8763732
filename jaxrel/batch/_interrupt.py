"""Ctrl-C, acted on at once.

`KeyboardInterrupt` waits until native code returns, and is lost if it lands in one of JAX's
garbage-collection callbacks. There is nothing to unwind: every finished record is already written,
and workers end with their parent.
"""

import os
import signal
import socket
import threading
from contextlib import suppress

INTERRUPTED = 130  # as shells report it


def exit_on_interrupt(message: str) -> None:
    """From now on, SIGINT prints the message and ends the process."""
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:  # a background job
        return
    bell, ringer = socket.socketpair()
    ringer.setblocking(False)

    def listen() -> None:
        with bell, ringer:
            while bell.recv(1)[0] != signal.SIGINT:
                pass
            with suppress(OSError):
                os.write(2, f"\n{message}\n".encode())
            os._exit(INTERRUPTED)

    signal.set_wakeup_fd(ringer.fileno())
    signal.signal(signal.SIGINT, lambda *_: None)
    threading.Thread(target=listen, daemon=True).start()
