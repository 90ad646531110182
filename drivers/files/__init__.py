"""Readers of the files that labs already have: tables, and camera recordings."""

from .film import is_film, open_film
from .frames import FilmOptions
from .recordings import Film, Table
from .table import pick_column, read_table
from .table_options import TableOptions

__all__ = [
    "Film",
    "FilmOptions",
    "Table",
    "TableOptions",
    "is_film",
    "open_film",
    "pick_column",
    "read_table",
]
