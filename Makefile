PYTHON ?= python3
BIN := .venv/bin
MAKEFLAGS += --jobs=2
# For the tests alone: Qt's libraries and a font, Aravis's fake camera, network namespaces.
DEBIAN := libegl1 libgl1 libglib2.0-0 libxkbcommon0 libdbus-1-3 libfontconfig1 fonts-dejavu-core \
	aravis-tools iproute2

.PHONY: demo test benchmark endurance debian bytecode

demo: .venv/.product bytecode
	$(BIN)/thermorig run fatigue

test: debian .venv/.test bytecode
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/basedpyright --pythonpath $(BIN)/python
	$(BIN)/pytest -n 3 --dist loadgroup

benchmark: debian .venv/.benchmark bytecode
	$(BIN)/python -m tests.benchmarks

endurance: .venv/.benchmark
	$(BIN)/python -m tests.benchmarks.flatness
	$(BIN)/python -m tests.benchmarks.endurance

# As an ordinary install has it: a rig starts seven interpreters, which may not write their own.
bytecode: | $(BIN)/python
	@$(BIN)/python -m compileall -q drivers estimators hil_sim realtime

# Where they cannot be installed, the tests that need them skip.
debian:
	@if command -v apt-get >/dev/null && ! dpkg -s $(DEBIAN) >/dev/null 2>&1; then \
		root=$$([ "$$(id -u)" = 0 ] || echo sudo -n); \
		{ $$root apt-get update -qq && $$root env DEBIAN_FRONTEND=noninteractive \
			apt-get install -y -qq --no-install-recommends $(DEBIAN) >/dev/null; } \
		|| echo "Not installed, so some tests may skip: $(DEBIAN)"; \
	fi

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.test .venv/.benchmark: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$(subst .,,$(@F))]"
	touch $@
