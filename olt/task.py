"""Runs a procedure of a whole port, written as a generator so that it reads from top to bottom."""

from collections.abc import Callable, Iterator
from functools import partial

from ..protocol.sim.clock import Scheduler


class Task:
    """At most one running procedure. Each of its steps arranges for `resumer()` to be called, and yields until then."""

    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        self._steps: Iterator[None] | None = None

    @property
    def running(self) -> bool:
        return self._steps is not None

    def start(self, steps: Iterator[None]) -> None:
        """Run a procedure up to its first wait, in place of any other."""
        self._steps = steps
        self._resume(steps)

    def cancel(self) -> None:
        self._steps = None

    def resumer(self) -> Callable[..., None]:
        """Return a callback that resumes the present procedure, and does nothing once that has ended."""
        return partial(self._resume, self._steps)

    def wait(self, delay_ticks: int) -> Iterator[None]:
        self._scheduler.after(delay_ticks, self.resumer())
        yield

    def _resume(self, steps: Iterator[None] | None, *_: object) -> None:
        if steps is None or steps is not self._steps:
            return
        try:
            next(steps)
        except StopIteration:
            if steps is self._steps:
                self._steps = None
