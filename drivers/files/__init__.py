"""Readers of the files that labs already have: tables, and camera recordings."""

from .film import is_film, open_film
from .frames import FilmOptions
from .recordings import Film, Table
from .table import read_table
from .table_options import TableOptions
from .text import decode_text

__all__ = [
    "Film",
    "FilmOptions",
    "Table",
    "TableOptions",
    "decode_text",
    "is_film",
    "open_film",
    "read_table",
]
