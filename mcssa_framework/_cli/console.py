"""Standard output and error that cannot stop a command."""

import errno
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any

import click


class _Forgiving(io.TextIOBase):
    """Writes "?" for what the stream cannot show, and nothing once its reader has gone."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream or io.StringIO()  # There is none after `>&-`.
        self.failure: OSError | None = None

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return getattr(self._stream, "encoding", None) or "utf-8"

    def isatty(self) -> bool:
        return bool(self._stream.isatty())

    def fileno(self) -> int:
        return int(self._stream.fileno())

    def write(self, text: str) -> int:
        self._attempt(
            self._stream.write, text.encode(self.encoding, "replace").decode(self.encoding)
        )
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def close(self) -> None:
        """The stream is not ours to close."""

    def _attempt(self, action: Callable[..., object], *arguments: str) -> None:
        try:
            action(*arguments)
        except OSError as error:
            # Python flushes the stream again as it exits, which would fail in turn.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self.fileno())
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # The latter on Windows.
                self.failure = error


@contextmanager
def forgiving_console() -> Iterator[None]:
    """Let all that is printed in the block survive a closed pipe and a narrow encoding."""
    with redirect_stdout(_Forgiving(sys.stdout)) as out, redirect_stderr(_Forgiving(sys.stderr)):
        yield
        out.flush()
    if out.failure is not None:
        raise click.ClickException(
            f"Cannot write to standard output: {out.failure.strerror}. Any files were saved."
        )
