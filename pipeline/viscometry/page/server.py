"""`viscometry serve`."""

import errno
import logging
import signal
import socket
import sys
import threading
import webbrowser
from pathlib import Path

import waitress

from viscometry.lab.problems import InputError

_THIS_COMPUTER = "127.0.0.1"
_HIGHEST_PORT = 65535


def listen(port: int) -> socket.socket:
    """Return a socket on that port. It is bound here, because on Windows waitress would let two servers share one."""
    if port < 0 or port > _HIGHEST_PORT:
        raise InputError(f"{port} is not a port. Give a number from 1024 to {_HIGHEST_PORT}.")
    try:
        return socket.create_server((_THIS_COMPUTER, port))
    except OSError as error:
        taken = error.errno == errno.EADDRINUSE
        raise InputError(
            f"Port {port} {'is in use' if taken else 'is in use or reserved'}. If the bench page is running already, "
            f"open http://{_THIS_COMPUTER}:{port}/. If not, choose another port with --port, or any free one with "
            "--port 0."
        ) from None


def serve(lab: Path, port: int, open_browser: bool) -> None:
    """Run the bench page until Ctrl-C."""
    with listen(port) as listener:
        from viscometry.page.app import create_app  # the libraries take seconds, and a busy port is told at once
        from viscometry.page.session import LabSession

        session = LabSession(lab.absolute())
        _, port = listener.getsockname()  # the system has chosen one if it was 0
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        server = waitress.create_server(create_app(session, port), sockets=[listener], threads=8, ident="viscometry")
        signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(0))
        threading.Thread(target=session.warm_up, daemon=True).start()
        session.watcher.start()
        try:
            address = f"http://{_THIS_COMPUTER}:{port}/"
            print(f"The bench page of {session.lab} is at {address}", flush=True)
            print("Only this computer can open it. Leave this window open; Ctrl-C stops it.", flush=True)
            if open_browser:
                threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
            server.run()
        finally:
            session.watcher.stop()
