"""Where things lie in a study. Everything under results/.work can be made again."""

from dataclasses import dataclass
from pathlib import Path

WORK = ".work"
EXPERIMENTS, SCENARIOS = "experiments", "scenarios"
# The steps that make a task's numbers, in order. Each is a rule of the same name.
STEPS = {EXPERIMENTS: ("fit", "sample", "diagnose", "propagate"), SCENARIOS: ("scenario",)}


@dataclass(frozen=True)
class Work:
    """The folders of the study at `root`."""

    root: Path

    @property
    def results(self) -> Path:
        """The folder of published results."""
        return self.root / "results"

    @property
    def folder(self) -> Path:
        """The folder of intermediate files."""
        return self.results / WORK

    @property
    def summary(self) -> Path:
        """The receipt of the summary rule, which holds the verdicts and problems of the whole study."""
        return self.folder / "summary.json"

    @property
    def progress(self) -> Path:
        """The folder in which running jobs say how far they are."""
        return self.folder / "progress"

    def analyses(self) -> list["Analysis"]:
        """The experiments and scenarios that have intermediate files."""
        return [Analysis(self, kind, path.name) for kind in STEPS for path in self.folder.glob(f"{kind}/*/")]


@dataclass(frozen=True)
class Analysis:
    """The files of one experiment or one scenario. `name` is that of its folder, and so its wildcard."""

    work: Work
    kind: str  # EXPERIMENTS or SCENARIOS
    name: str

    @property
    def home(self) -> str:
        """Its published folder, from results/."""
        return f"{self.kind}/{self.name}"

    @property
    def folder(self) -> Path:
        """Its intermediate files."""
        return self.work.folder / self.home

    @property
    def plan(self) -> Path:
        """The list of its tasks and their shards."""
        return self.receipt("plan")

    def receipt(self, rule: str, shard: int | None = None) -> Path:
        """What a rule's job read and wrote."""
        return self.folder / (f"{rule}.json" if shard is None else f"{rule}/{shard}.json")

    def task(self, fingerprint: str) -> Path:
        """The cached numbers of a calibration or a scenario run, or a copy of a stored parameter set."""
        return self.folder / "tasks" / fingerprint

    def page(self, key: str) -> Path:
        """What is shown of a task, under a hash of all that it is drawn from."""
        return self.folder / "pages" / key
