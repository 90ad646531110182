"""Any file that the commands take, as a table, as images or as named arrays."""

import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from cyclopts import Parameter
from numpy.typing import NDArray

from ..drivers.calibration import Calibration
from ..drivers.files import FilmOptions, TableOptions, is_film, open_film, read_table
from ..drivers.files.recordings import Film, Table
from .cli.options import quantity
from .errors import InputError, suggestion
from .regions import Region

Thermometer = Callable[[NDArray[Any], Region | None], NDArray[np.floating[Any]]]


@Parameter(name="*", group="Reading a table")
@dataclass(frozen=True, kw_only=True)
class TableFlags(TableOptions):
    stream: str | None = None
    """Which stream to take from a run."""


@Parameter(name="*", group="Reading images")
@dataclass(frozen=True, kw_only=True)
class FilmFlags(FilmOptions):
    stream: str | None = None
    """Which stream to take from a run."""
    calibration: Path | None = None
    """A file made by `thermorig calibrate`, to turn counts into temperatures."""
    emissivity: float | None = None
    """Of the surface, in place of the file's or the calibration's."""
    reflected: Annotated[float | None, quantity("degC")] = None
    """The temperature of the surroundings that the surface reflects."""


@Parameter(name="*", group="Reading the file")
@dataclass(frozen=True, kw_only=True)
class FileFlags(TableFlags, FilmFlags):
    pass


def kind_of(path: Path) -> Literal["run", "images", "arrays", "table"]:
    """Told from the content."""
    if not path.exists():
        raise InputError(f"{path}: no such file")
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(4)
        if start == b"\x89HDF":
            from .run.reader import is_run

            if is_run(path):
                return "run"
        if start == b"PK\x03\x04" and (shapes := _npz_shapes(path)):
            return "images" if any(len(shape) == 3 for shape in shapes.values()) else "arrays"
    return "images" if is_film(path) else "table"


def _npz_shapes(path: Path) -> dict[str, tuple[int, ...]]:
    shapes = {}
    try:
        with zipfile.ZipFile(path) as archive:
            for name in (name for name in archive.namelist() if name.endswith(".npy")):
                with archive.open(name) as member:
                    old = np.lib.format.read_magic(member) == (1, 0)
                    formats = np.lib.format
                    read = formats.read_array_header_1_0 if old else formats.read_array_header_2_0
                    shapes[name.removesuffix(".npy")] = read(member)[0]
    except (zipfile.BadZipFile, ValueError, EOFError) as error:
        raise InputError(f"{path} is damaged or cut short: {error}") from None
    return shapes


def load_arrays(path: Path, required: Sequence[str] = ()) -> dict[str, NDArray[np.float64]]:
    """The numeric arrays of an .npz file."""
    shapes = _npz_shapes(path)
    for name in required:
        if name not in shapes:
            raise InputError(f"{path} has no array '{name}'; it has {', '.join(shapes)}")
    try:
        with np.load(path) as file:
            arrays = {name: file[name] for name in shapes}
    except (zipfile.BadZipFile, ValueError, EOFError) as error:
        raise InputError(f"{path} cannot be read: {error}") from None
    for name in required:
        if arrays[name].dtype.kind not in "fiu":
            raise InputError(f"{path}: the array '{name}' does not hold real numbers")
    return {n: a.astype(np.float64) for n, a in arrays.items() if a.dtype.kind in "fiu"}


def load_table(path: Path, flags: TableFlags | None = None) -> Table:
    """A table file, the arrays of an .npz that go with its `time`, or a stream of a run."""
    flags = flags or TableFlags()
    match kind_of(path):
        case "table":
            return read_table(path, flags)
        case "images":
            raise InputError(f"{path} holds images, where a table is needed")
        case "run":
            from .run.adapters import table_of

            return table_of(path, flags.stream)
        case "arrays":
            arrays = load_arrays(path)
            key = "angle" if "angle" in arrays and "time" not in arrays else "time"
            if key not in arrays or arrays[key].ndim != 1:
                raise InputError(f"{path} has no list named 'time'. {suggestion('time', arrays)}")
            time = arrays.pop(key)
            columns = {name: array for name, array in arrays.items() if array.shape == time.shape}
            if not columns:
                raise InputError(f"{path} has no array with one value for each time")
            return Table(time, columns, dict.fromkeys(columns, ""))


def load_film(path: Path, flags: FilmFlags | None = None) -> Film:
    """A camera file, or the camera's stream in a run. Close it after use."""
    flags = flags or FilmFlags()
    match kind_of(path):
        case "images":
            return open_film(path, flags)
        case "run":
            from .run.adapters import film_of

            return film_of(path, flags.stream)
        case _:
            raise InputError(f"{path} holds no images")


def thermometer(film: Film, flags: FilmFlags | None = None) -> Thermometer | None:
    """What turns a region of one of the film's frames into °C; None for uncalibrated counts."""
    flags = flags or FilmFlags()
    if film.unit != "counts":
        if flags.calibration or flags.emissivity is not None or flags.reflected is not None:
            raise InputError(
                "the file already holds temperatures: leave out --calibration, --emissivity "
                "and --reflected"
            )
        return lambda frame, region: frame[region] if region else frame
    if flags.calibration:
        calibration = Calibration.load(flags.calibration)
    elif film.calibration:
        calibration = Calibration.from_dict(film.calibration)
    else:
        return None
    return lambda frame, region: calibration.temperature(
        frame, region, emissivity=flags.emissivity, reflected=flags.reflected
    )
