"""Runs that take turns, so that the machine's drift falls on all of them alike."""

import os
import signal
import subprocess
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice

from benchmarks.examples import ROOT

TURN = 3.0  # core-seconds


class Paused:
    """A command on so many cores that advances only in its turns. `seconds` is the sum of those.

    A run that is `longer` than the others by some factor gets turns that are longer by as much.
    """

    def __init__(
        self, command: list[str], cores: int, environment: Mapping[str, str] | None = None, longer: float = 1
    ) -> None:
        self.process = subprocess.Popen(
            command,
            cwd=ROOT,
            env={**os.environ, **(environment or {})},
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self.turn, self.seconds = TURN * longer / cores, 0.0
        self.tell(signal.SIGSTOP)

    def tell(self, what: signal.Signals) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, what)

    def printed(self) -> str:
        """The few lines that it wrote, once it has ended."""
        return self.process.communicate()[0].decode()

    def advance(self) -> None:
        start = time.perf_counter()
        self.tell(signal.SIGCONT)
        with suppress(subprocess.TimeoutExpired):
            if status := self.process.wait(self.turn):
                raise subprocess.CalledProcessError(status, self.process.args)
        self.tell(signal.SIGSTOP)
        self.seconds += time.perf_counter() - start


def in_turns(*lanes: Paused | Iterator[Paused]) -> list[float]:
    """Take the runs to their ends, and return the seconds of each, in order.

    A lane is one run, or yields runs that follow one another.
    """
    queues = [iter([lane]) if isinstance(lane, Paused) else lane for lane in lanes]
    started = [[next(queue)] for queue in queues]
    try:
        while any(runs[-1].process.returncode is None for runs in started):
            for queue, runs in zip(queues, started, strict=True):
                if runs[-1].process.returncode is None:
                    runs[-1].advance()
                if runs[-1].process.returncode is not None:
                    runs.extend(islice(queue, 1))
    finally:
        for runs in started:
            runs[-1].tell(signal.SIGKILL)
    return [run.seconds for runs in started for run in runs]
