PYTHON ?= python3
BIN := .venv/bin
EXTENSIONS := $(shell find estimators adapter -name '*.c')
PYTHON_HEADERS = $(shell $(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("include"))')
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo mm1 test lint stubs bench clean

demo: .venv/installed
	$(BIN)/simstop demo

mm1: .venv/installed
	scripts/install-packages c
	cmake -S clients/c -B build/c -DCMAKE_BUILD_TYPE=Release
	cmake --build build/c --parallel
	cp build/c/mm1 .

test: lint
	scripts/install-packages test
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: .venv/developer
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/buf lint proto
	scripts/generate-stubs --check
	$(CC) -std=c11 -Wall -Wextra -Wconversion -Werror -fsyntax-only -isystem $(PYTHON_HEADERS) $(EXTENSIONS)

stubs: .venv/developer
	scripts/generate-stubs

bench: mm1
	$(BIN)/python benchmarks/throughput.py

clean:
	rm -rf .venv build dist mm1 $(EXTENSIONS:.c=.abi3.so)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml setup.py $(EXTENSIONS) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/developer: pyproject.toml setup.py $(EXTENSIONS) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
