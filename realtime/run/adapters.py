"""A run's streams in the guise of the files that `analyze` and `export` read."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...drivers.files.recordings import Film, Table
from ..errors import InputError
from .reader import RecordedStream, Run, open_run


def _choose(run: Run, name: str | None, kind: str) -> RecordedStream:
    names = [
        stream.description.name
        for stream in run.streams.values()
        if stream.description.kind == kind and (name or stream.description.origin == "instrument")
    ]
    if name is None and len(names) == 1:
        name = names[0]
    if name is None or name not in names:
        choice = f"one of {', '.join(names)}" if names else f"but it has no {kind}"
        raise InputError(f"{run.path} is a run: name a stream with --stream, {choice}")
    if not len(run[name]):
        raise InputError(f"{run.path}: the stream '{name}' is empty")
    return run[name]


def table_of(path: Path, name: str | None) -> Table:
    with open_run(path) as run:
        stream = _choose(run, name, "table")
        numbers = [c for c in stream.description.columns if not c.shape]
        columns = {c.name: stream[c.name].astype(np.float64) for c in numbers}
        return Table(stream["time"], columns, {c.name: c.unit for c in numbers})


class _RunFilm(Film):
    def __init__(self, run: Run, stream: RecordedStream) -> None:
        self._run, self._stream = run, stream
        column = stream.description.columns[0]
        self._column = column.name
        self.rows, self.columns = column.shape
        self.unit = column.unit
        self.time = stream["time"]
        self.calibration = stream.description.calibration
        lost = stream.counts.lost
        self.warnings = [f"{lost} frames were lost during the run"] if lost else []

    def frame(self, index: int) -> NDArray[Any]:
        return self._stream.read(self._column, index)

    def close(self) -> None:
        self._run.close()


def film_of(path: Path, name: str | None) -> Film:
    run = open_run(path)
    try:
        return _RunFilm(run, _choose(run, name, "images"))
    except BaseException:
        run.close()
        raise
