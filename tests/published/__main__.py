import argparse
import os
import sys

# The times are of one core; this must be set before numpy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from .page import PAGE, TABLES, computed, rewritten, shown
from .papers import NoDataError


def main():
    parser = argparse.ArgumentParser(
        "python -m tests.published", description="Recompute the tables of docs/published.md."
    )
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(TABLES)}; by default all")
    parser.add_argument("--write", action="store_true", help="rewrite them in the page")
    options = parser.parse_args()
    if unknown := [name for name in options.tables if name not in TABLES]:
        parser.error(f"there is no table {unknown[0]}; expected one of {', '.join(TABLES)}")
    sys.stdout.reconfigure(errors="replace")
    page = PAGE.read_text(encoding="utf-8")
    for name in options.tables or TABLES:
        try:
            title, table = name, computed(name)
        except NoDataError as error:
            title, table = f"{name} (kept as it is in the page: {error})", shown(page, name)
        print(f"{title}\n\n{table}", flush=True)
        page = rewritten(page, name, table)
    if options.write:
        PAGE.write_text(page, encoding="utf-8", newline="\n")


main()
