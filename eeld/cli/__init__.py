"""The `eeld` command. A module of this package is one command, and is imported only when that command runs."""

import argparse
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from eeld import __version__
from eeld.errors import EeldError, unknown

COMMANDS = {
    "solve": "dispatch one system and print the answer with its gap",
    "run": "run one experiment, or a sweep with -m, and log it to MLflow",
    "tune": "search for the best options of an algorithm, and test the gain on new seeds",
    "study": "run a study, such as the paper's, and write its tables and figures",
    "report": "write the report of an experiment",
    "export": "write an experiment as one file, with its data, code and versions",
    "import": "merge an exported file or another store into this one",
    "reproduce": "run an exported file again, and say which runs match",
    "front": "trace the trade-off between cost and emission",
    "audit": "check a published dispatch or claim",
    "verify": "check a certificate of a dispatch and its bound, or write the checker",
    "systems": "list, show or export systems",
    "algorithms": "list the algorithms and their options",
    "ui": "compare the logged runs in MLflow's UI",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Each command's module has `main(arguments) -> exit code`. Bad input exits 2 with a message."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    parser = argparse.ArgumentParser(
        prog="eeld",
        usage="eeld COMMAND [--help] ...",
        description="Economic emission load dispatch: checked answers with proven bounds.",
        epilog="commands:\n" + "\n".join(f"  {name:<12}{text}" for name, text in COMMANDS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"eeld {__version__}")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a console that lacks a letter must not end the run
    if not words or words[0].startswith("-"):
        parser.parse_args(words)
        parser.print_help()
        return 0
    try:
        if words[0] not in COMMANDS:
            raise EeldError(unknown("command", words[0], COMMANDS))
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            code = import_module(f"eeld.cli.{words[0]}").main(words[1:])
        sys.stdout.flush()
    except EeldError as error:
        print(f"eeld: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("eeld: interrupted", file=sys.stderr)
        gc.freeze()  # the last collection, over all of numba's objects, would delay the exit
        return 130
    except BrokenPipeError:  # as in `eeld systems | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return int(code)


def _show_warning(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: object = None,
    line: object = None,
) -> None:
    """Our own warnings are about the user's data, so they name no line of code."""
    ours = category.__module__.startswith("eeld.")
    text = f"eeld: warning: {message}\n" if ours else warnings.formatwarning(message, category, filename, lineno)
    sys.stderr.write(text)


def command_parser(name: str) -> argparse.ArgumentParser:
    text = COMMANDS[name]
    return argparse.ArgumentParser(prog=f"eeld {name}", description=f"{text[0].upper()}{text[1:]}.")
