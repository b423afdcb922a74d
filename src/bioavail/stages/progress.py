"""Says now and then how much is left: of a calibration, of a job, and of the whole run."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from bioavail.stages.work import Work
from bioavail.store.files import read_json

SECONDS_BETWEEN_REPORTS = 10


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class Progress:
    """Call it with the work done and the work planned, in any one unit. Short work stays silent."""

    def __init__(self, sentence: str, prefix: str = "", done: float = 0) -> None:
        self.sentence, self.prefix, self.done_at_start = sentence, prefix, done
        self.started = self.reported = time.monotonic()

    def __call__(self, done: float, planned: float) -> None:
        now = time.monotonic()
        if now - self.reported > SECONDS_BETWEEN_REPORTS and self.done_at_start < done < planned:
            self.reported, left = now, (now - self.started) / (done - self.done_at_start) * (planned - done)
            text = self.sentence.format(done=done, planned=planned, share=done / planned, left=duration(left))
            print(self.prefix + text, file=sys.stderr, flush=True)


class RunProgress:
    """Follows the newest plan by the markers of its jobs, wherever they run."""

    def __init__(self, work: Work) -> None:
        self.work, self.key, self.done = work, "", 0.0
        self.steps: list[tuple[str, str, float]] = []

    def look(self) -> None:
        plan = max(
            self.work.plan("").parent.glob("[0-9a-f]*.json"), key=lambda path: path.stat().st_mtime, default=None
        )
        if plan is None:
            return
        if is_new := plan.stem != self.key:
            self.key, self.steps = plan.stem, read_json(plan).get("steps", [])
        done = sum(weight for stage, key, weight in self.steps if self.work.marker(stage, key).exists())
        if is_new:
            self.report = Progress("The run is {share:.0%} done, with about {left} left.", done=done)
        elif done > self.done:
            self.report(done, sum(weight for _, _, weight in self.steps))
        self.done = done


@contextmanager
def watching(work: Work) -> Iterator[None]:
    ended, progress = threading.Event(), RunProgress(work)

    def watch() -> None:
        while not ended.wait(SECONDS_BETWEEN_REPORTS / 4):
            with suppress(OSError, ValueError):  # the run may remove an old plan at any time
                progress.look()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        ended.set()
