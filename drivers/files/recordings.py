"""What the readers of files hand back."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Table:
    """Columns of numbers against time (or angle), in SI units, °C and degrees."""

    time: NDArray[np.float64]
    columns: dict[str, NDArray[np.float64]]
    """By name, in the file's order, without the time. A missing value is NaN."""
    units: dict[str, str]
    """Of each column; "" where the file does not say."""
    metadata: dict[str, str] = field(default_factory=dict)
    """Keys and values found above the table."""
    warnings: list[str] = field(default_factory=list)
    axis: str = "time"
    """What `time` holds: "time", or "angle" where the file says so."""


class Film(ABC):
    """A camera recording, read frame by frame."""

    rows: int
    columns: int
    time: NDArray[np.float64]
    """Seconds, one for each frame."""
    calibration: Mapping[str, Any] | None
    """Counts to temperature, as `Calibration.from_dict` takes it, where the file tells."""
    unit: str
    """Of the frames: "counts" or "°C"."""
    warnings: list[str]

    @abstractmethod
    def frame(self, index: int) -> NDArray[Any]:
        """One image as [row, column], in `unit`."""

    @abstractmethod
    def close(self) -> None: ...

    def __len__(self) -> int:
        return len(self.time)

    def __iter__(self) -> Iterator[NDArray[Any]]:
        return map(self.frame, range(len(self)))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
