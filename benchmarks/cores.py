"""The gain from a second core. The two runs take turns, so that the machine's drift falls on both alike."""

import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from benchmarks.batches import BATCH, pinned, soils, study, workflow
from benchmarks.examples import ROOT
from benchmarks.sampling import Result

TURN = 3.0  # core-seconds


class Paused:
    """A run of the workflow that advances only in its turns."""

    def __init__(self, folder: Path, cores: set[int]) -> None:
        command = pinned(["bioavail", "run", folder, "--cores", len(cores)], cores)
        self.process = subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL, start_new_session=True)
        self.turn, self.seconds = TURN / len(cores), 0.0
        self.tell(signal.SIGSTOP)

    def tell(self, what: signal.Signals) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, what)

    def advance(self) -> None:
        start = time.perf_counter()
        self.tell(signal.SIGCONT)
        with suppress(subprocess.TimeoutExpired):
            if status := self.process.wait(self.turn):
                raise subprocess.CalledProcessError(status, self.process.args)
        self.tell(signal.SIGSTOP)
        self.seconds += time.perf_counter() - start


def second_core() -> Iterator[Result]:
    cores, data = sorted(os.sched_getaffinity(0)), soils(BATCH)
    with tempfile.TemporaryDirectory() as scratch:
        workflow(study(Path(scratch, "compiles"), soils(1)), set(cores))
        one, two = (Paused(study(Path(scratch, str(count)), data), set(cores[:count])) for count in (1, 2))
        try:
            while running := [run for run in (one, two) if run.process.returncode is None]:
                for run in running:
                    run.advance()
        finally:
            for run in (one, two):
                run.tell(signal.SIGKILL)
    behind = f"{one.seconds:.0f} s over {two.seconds:.0f} s"
    yield Result(f"{BATCH} calibrations: one core over two", 1.7, True, one.seconds / two.seconds, behind)
