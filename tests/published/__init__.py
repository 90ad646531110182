"""Recomputes the tables of docs/published.md: `python -m tests.published [--write] [TABLE...]`.

A table is a function that yields rows: the figure, as published, and ours. Each rebuilds its case
with the tests' independent solvers and a fixed seed.
"""
