# `make demo` and `make test` install geneo into .venv first.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
SCENE = sample_data/pre.tif sample_data/post.tif

.PHONY: demo test lint clean

demo: $(VENV)/installed
	mkdir -p out
	$(BIN)/geneo evolve-feature $(SCENE) --labels sample_data/train.tif --class burn -o out/burn.txt
	$(BIN)/geneo apply out/burn.txt $(SCENE) -o out/burn.tif
	$(BIN)/geneo compare out/burn.tif sample_data/test.tif --class burn -o out/matrix.csv

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest -n auto

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --editable '.[cluster,paint,dev]'
	touch $@

clean:
	rm -rf out build dist
