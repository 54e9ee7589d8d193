"""From exceptions to exit codes, and from the library's log to standard error."""

import json
import logging
import signal
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

import click

from hwctl.errors import InstrumentError, QualityError

_EXIT_CODES: dict[type[BaseException], int] = {
    KeyboardInterrupt: 130,
    click.Abort: 130,
    InstrumentError: 3,
    QualityError: 4,
    ValueError: 2,
    OSError: 2,
    MemoryError: 2,
}


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        click.echo(prefix + record.getMessage(), err=True)


@contextmanager
def reporting_failures(*, debug: bool, as_json: bool) -> Iterator[None]:
    """Show the library's notes, treat SIGTERM as Ctrl-C, and end a failure with a message and its code."""
    log, notes = logging.getLogger("hwctl"), _Notes()
    log.addHandler(notes)
    log.setLevel(logging.DEBUG if debug else logging.INFO)
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except (click.ClickException, click.exceptions.Exit, BrokenPipeError):
        raise
    except (Exception, KeyboardInterrupt) as error:
        code = next((code for kind, code in _EXIT_CODES.items() if isinstance(error, kind)), 1)
        message = "\n".join([_describe(error, code), *getattr(error, "__notes__", [])])
        if debug:
            traceback.print_exc()
        click.echo(message if code == 130 else f"Error: {message}", err=True)
        if as_json:
            click.echo(json.dumps({"error": message, "exit_code": code}))
        raise click.exceptions.Exit(code) from None
    finally:
        signal.signal(signal.SIGTERM, before)
        log.removeHandler(notes)


def _describe(error: BaseException, code: int) -> str:
    if code == 130:
        return "Interrupted."
    if code == 1:
        return f"hwctl has a bug ({type(error).__name__}: {error}). Run again with --debug for the traceback."
    return "the job does not fit in memory" if isinstance(error, MemoryError) else str(error)
