"""The page's tables, each between a comment that names it and the next blank line."""

import re
from pathlib import Path

from . import maillet, papers

PAGE = Path(__file__).parents[2] / "docs" / "published.md"
TABLES = {
    table.__name__: table
    for table in (
        maillet.flash,
        maillet.coating,
        maillet.delamination,
        maillet.cylinder,
        papers.source,
        papers.grips,
        papers.anisotropy,
        papers.contact,
        papers.wall,
    )
}


def _place(name):
    return re.compile(rf"(?<=<!-- table: {name} -->\n)(\|.*\n)*")


def shown(page, name):
    return _place(name).search(page)[0]


def computed(name):
    rows = [("Figure", "Published", "Ours"), *TABLES[name]()]
    lines = [f"| {' | '.join(row)} |\n" for row in rows]
    return "".join([lines[0], "|---|---|---|\n", *lines[1:]])


def rewritten(page, name, table):
    return _place(name).sub(lambda _: table, page)
