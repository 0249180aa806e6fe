"""The `cqec` command."""

from __future__ import annotations

import sys
import warnings


def main() -> None:
    """Runs a command. A user's mistake prints one message, and exits with 1."""
    from .commands import app

    warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
    # A console that lacks γ or ± shows a question mark, instead of failing.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="cqec")
    except (ValueError, TypeError, OSError, MemoryError) as error:
        message = str(error) or type(error).__name__
        if isinstance(error, OSError) and error.strerror:
            message = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
        notes = "".join(f" ({note})" for note in getattr(error, "__notes__", ()))
        sys.exit(f"error: {message}{notes}")
