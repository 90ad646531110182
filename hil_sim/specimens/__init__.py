"""The specimens, by their names in a rig file. To add one, subclass `Specimen` and list it."""

from .bar import Bar
from .black_body import BlackBody
from .wall import Wall

SPECIMENS: dict[str, type] = {
    "bar": Bar,
    "wall": Wall,
    "black-body": BlackBody,
}
