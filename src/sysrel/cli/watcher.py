"""Progress on standard error, shown only once the work has proved long."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress

import click

from sysrel.base.progress import Advance, Watcher, watched_by
from sysrel.cli.printing import print_warning
from sysrel.cli.time_left import Pace, duration
from sysrel.display.terminal import printable

_PATIENCE = 1.0
_REFRESH = 0.1
_FIRST_LINE = 5.0
_LINE_EVERY = 30.0


class _Task:
    def __init__(self, label: str, is_even: bool) -> None:
        self.label, self._is_even = label, is_even
        self.fraction: float | None = None
        self._pace = Pace()

    def advance(self, fraction: float) -> None:
        self.fraction = fraction
        if self._is_even:
            self._pace.record(time.monotonic(), fraction)

    def state(self) -> str:
        """Say how far it is, and how long it still needs, so far as either is known."""
        if self.fraction is None:
            return ""
        left = self._pace.seconds_left(time.monotonic())
        done = f"{int(100 * self.fraction + 1e-9)}%"
        return done if left is None else f"{done}, about {duration(left)} left"


class TerminalWatcher(Watcher):
    """Draws bars on a terminal, and writes a line now and then to a log."""

    def __init__(self) -> None:
        self._tasks: list[_Task] = []
        self._began = time.monotonic()
        self._has_terminal = bool(sys.stderr and sys.stderr.isatty())  # it may have been closed

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Follow a whole command. Its log goes on between tasks, and through many short ones."""
        log = nullcontext() if self._has_terminal else _in_background(self._write_lines)
        with watched_by(self), log:
            yield

    @contextmanager
    def task(self, label: str, is_even: bool = True) -> Iterator[Advance]:
        task = _Task(printable(label), is_even)
        has_bars = not self._tasks and self._has_terminal
        self._tasks.append(task)
        try:
            with _in_background(self._draw_bars) if has_bars else nullcontext():
                yield task.advance
        finally:
            self._tasks.remove(task)

    def note(self, message: str) -> None:
        if sys.stderr:
            click.echo(printable(message), file=sys.stderr)

    def warn(self, message: str) -> None:
        print_warning(message)

    def _elapsed(self) -> str:
        minutes, seconds = divmod(round(time.monotonic() - self._began), 60)
        return f"{minutes}:{seconds:02}"

    def _write_lines(self, finished: threading.Event) -> None:
        """The waits double, so that a short job gets a line soon and a long one few."""
        wait = _FIRST_LINE
        while not finished.wait(wait):
            states = [(task.label, task.state()) for task in list(self._tasks)]
            if states or wait > _FIRST_LINE:
                line = "; ".join(": ".join(filter(None, state)) for state in states)
                with suppress(OSError):  # a full or closed log must not end the work
                    self.note(f"[{self._elapsed()}] {line or 'Working'}")
            wait = min(2 * wait, _LINE_EVERY)

    def _draw_bars(self, finished: threading.Event) -> None:
        # Once the command has proved long, its short tasks are shown too.
        if finished.wait(max(_REFRESH, self._began + _PATIENCE - time.monotonic())):
            return
        from rich.console import Console
        from rich.live import Live
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        with Live(console=Console(stderr=True), transient=True, auto_refresh=False) as live:
            while not finished.wait(_REFRESH):
                bars = Table.grid(padding=(0, 1))
                for task in list(self._tasks):
                    bar = ProgressBar(
                        1.0, task.fraction or 0.0, width=30, pulse=task.fraction is None
                    )
                    bars.add_row(Text(task.label), bar, task.state())
                bars.add_row(self._elapsed())
                live.update(bars, refresh=True)


@contextmanager
def _in_background(show: Callable[[threading.Event], None]) -> Iterator[None]:
    finished = threading.Event()
    thread = threading.Thread(target=show, args=(finished,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()
