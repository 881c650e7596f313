PYTHON ?= python3
BIN := .venv/bin
EXTENSIONS := $(shell find estimators adapter -name '*.c')
PYTHON_HEADERS = $(shell $(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("include"))')
SLOW_GUARDS := $(addprefix tests/release/test_,clients.py management.py same_results.py stores.py)
# Three workers keep two cores busy, since many tests wait for a timeout.
WORKERS := --numprocesses 3 --dist loadfile --no-loadscope-reorder
# The tests start Python hundreds of times.
unexport PYTHONDONTWRITEBYTECODE
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo mm1 test guards lint stubs bench scale benchmark-programs faults clean

demo: .venv/installed
	$(BIN)/simstop demo

mm1: .venv/installed
	scripts/install-packages c
	cmake -S clients/c -B build/c -DCMAKE_BUILD_TYPE=Release
	cmake --build build/c --parallel
	cp build/c/mm1 .

test: lint
	scripts/install-packages test
	$(BIN)/pytest $(WORKERS) $(SLOW_GUARDS:%=--ignore %)

guards: .venv/developer
	scripts/install-packages test
	$(BIN)/pytest $(WORKERS) tests/release

lint: .venv/developer
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/buf lint proto
	scripts/generate-stubs --check
	$(CC) -std=c11 -Wall -Wextra -Wconversion -Werror -fsyntax-only -isystem $(PYTHON_HEADERS) $(EXTENSIONS)

stubs: .venv/developer
	scripts/generate-stubs

bench: benchmark-programs
	$(BIN)/pip install --quiet --editable '.[benchmarks]'
	mvn --quiet -f clients/java package -DskipTests
	$(BIN)/python benchmarks/speed.py

scale: benchmark-programs
	$(BIN)/python benchmarks/scale.py

benchmark-programs: .venv/installed
	scripts/install-packages test
	cmake -S benchmarks -B build/benchmarks
	cmake --build build/benchmarks --parallel

faults: .venv/developer
	scripts/install-packages test
	$(BIN)/pytest -s tests/clients/test_disturbed_runs.py --kills 100 --outage 30

clean:
	rm -rf .venv build dist mm1 clients/java/target clients/node/node_modules $(EXTENSIONS:.c=.abi3.so)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml setup.py $(EXTENSIONS) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[plots]'
	touch $@

.venv/developer: pyproject.toml setup.py $(EXTENSIONS) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
