"""A run: a folder of sweeps, each on disk before the next begins, with a list of them and a snapshot."""

import csv
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from firmware_profiles.schema import FORMAT_VERSION
from hwctl.files.atomic import write_atomic
from hwctl.files.csv_text import csv_text
from hwctl.files.json_data import to_json
from hwctl.files.records import Record, next_name, numbered, write_record
from hwctl.files.snapshot import Snapshot
from hwctl.files.text import read_text
from hwctl.files.touchstone import read_measurement, write_touchstone
from solver.errors import InputError

if TYPE_CHECKING:
    from skrf import Network

MEASUREMENTS = "measurements.csv"


class RunRecord(Record):
    FORMAT: ClassVar[str] = "hwctl run"
    kind: str
    made_for: Snapshot
    sweep: dict[str, Any]
    """The analyser's settings, its cabling, and the stored correction applied to the sweeps."""
    columns: list[str]
    """The columns of the measurements CSV after `file`."""
    plan: dict[str, Any]
    """All that is needed to take the same steps again."""


class Run:
    """Steps are taken in order. One that an earlier process finished is read back instead of measured."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.record = RunRecord.load(folder / "run.json")
        self._done = {path.stem: path for path in folder.glob("sweep-*.s*p")}
        self._listing = csv_text(["file", *self.record.columns], [])
        self._steps = 0

    @classmethod
    def create(cls, runs: Path, record: RunRecord, bench_text: str, profiles: object) -> "Run":
        """Start a run in a new folder under `runs`, with copies of the bench file and its profiles."""
        while True:
            folder = runs / next_name(runs, record.kind)
            try:
                folder.mkdir(parents=True)
                break
            except OSError as error:
                if not folder.exists():
                    raise InputError(f"cannot make {folder}: {error.strerror}") from error
        write_atomic(folder / "bench.toml", bench_text)
        write_atomic(
            folder / "profiles.json", to_json({"format_version": FORMAT_VERSION, "profiles": profiles})
        )
        write_record(folder / "run.json", record)
        return cls(folder)

    @classmethod
    def newest(cls, runs: Path, kind: str) -> "Run | None":
        started = [folder for folder in numbered(runs, kind) if (folder / "run.json").exists()]
        return cls(started[-1]) if started else None

    @property
    def sweeps_on_disk(self) -> int:
        return len(self._done)

    def rows(self) -> list[dict[str, str]]:
        """The measurements CSV, as this run wrote it."""
        path = self.folder / MEASUREMENTS
        return list(csv.DictReader(read_text(path).splitlines())) if path.exists() else []

    def step(self, cells: Sequence[object], measure: Callable[[], "Network"]) -> "Network":
        """The next sweep. `cells` are its row of the CSV, and go into the Touchstone file's comments too."""
        stem = f"sweep-{self._steps + 1:04d}"
        note = ", ".join(f"{name} = {cell}" for name, cell in zip(self.record.columns, cells, strict=True))
        if stem in self._done:
            if f"{note};" not in self._done[stem].read_text(encoding="utf-8", errors="replace"):
                raise InputError(f"{self._done[stem]} was not taken with {note}: start a new run")
            network = read_measurement(self._done[stem])
        else:
            network = measure()
            path = self.folder / f"{stem}.s{network.nports}p"
            write_touchstone(path, network, comments=[f"{note};"])
            self._done[stem] = path
        self._steps += 1
        self._listing += csv_text(["file", *self.record.columns], [[self._done[stem].name, *cells]]).split(
            "\n", 1
        )[1]
        if self._steps >= len(self._done):
            write_atomic(self.folder / MEASUREMENTS, self._listing)
        return network
