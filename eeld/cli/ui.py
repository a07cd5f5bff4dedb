"""`eeld ui`: MLflow's UI, opened on the runs table."""

import os
import signal
import sys
import webbrowser
from contextlib import suppress

from eeld.cli import command_parser
from eeld.cli.output import print_list


def main(arguments: list[str]) -> int:
    parser = command_parser("ui")
    parser.add_argument("experiment", nargs="?", help="the experiment to open; by default the one with the latest run")
    parser.add_argument("--port", type=int, help="the port to serve on; by default the first free one from 5000")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    args = parser.parse_args(arguments)

    from eeld.experiments.ui import serve_ui

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the server is stopped too
    with suppress(KeyboardInterrupt), serve_ui(args.experiment, args.port) as (views, server):
        address = next(iter(views.values()))
        print(f"The runs are at {address}")
        if len(views) > 1:
            print_list("The views, which the UI also links", [f"{name}: {at}" for name, at in views.items()])
        print("Press Ctrl-C to stop.\n" * bool(server), end="", flush=True)
        has_screen = sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
        if has_screen and not args.no_browser:  # without a screen, a text browser would take over the terminal
            webbrowser.open(address)
        if server and server.wait():
            return 1
    return 0
