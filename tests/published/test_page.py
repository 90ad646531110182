import pytest

from . import papers
from .page import PAGE, TABLES, computed, rewritten, shown

TEXT = PAGE.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["flash", "coating", "cylinder", "anisotropy"])
def test_the_cheap_tables_are_up_to_date(name):
    assert shown(TEXT, name) == computed(name), "run: python -m tests.published --write"


@pytest.mark.parametrize("name", TABLES)
def test_rewriting_a_table_touches_nothing_else(name):
    table, changed = shown(TEXT, name), rewritten(TEXT, name, "| a\\1 |\n")
    assert table.startswith("| Figure | Published | Ours |")
    assert changed == TEXT.replace(table, "| a\\1 |\n")


def test_the_measured_wall_is_said_to_be_absent(monkeypatch, tmp_path):
    monkeypatch.setattr(papers, "MEASURED_WALL", tmp_path / "wall.csv")
    with pytest.raises(papers.NoDataError, match="absent"):
        computed("wall")
