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


def listen(port: int) -> socket.socket:
    """Bound here, because waitress would let a second server share the port on Windows."""
    if not 0 <= port <= 65535:
        raise InputError(f"{port} is not a port. Give a number from 1024 to 65535.")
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
    """Until Ctrl-C."""
    with listen(port) as listener:
        from viscometry.page.app import create_app  # the libraries take seconds, and a busy port is told at once
        from viscometry.page.session import LabSession

        desk, port = LabSession(lab.absolute()), listener.getsockname()[1]
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        server = waitress.create_server(create_app(desk, port), sockets=[listener], threads=8, ident="viscometry")
        signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(0))
        threading.Thread(target=desk.warm_up, daemon=True).start()
        desk.watcher.start()
        try:
            address = f"http://{_THIS_COMPUTER}:{port}/"
            print(f"The bench page of {desk.lab} is at {address}", flush=True)
            print("Only this computer can open it. Leave this window open; Ctrl-C stops it.", flush=True)
            if open_browser:
                threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
            server.run()
        finally:
            desk.watcher.stop()
