PYTHON ?= python3

# pip compiles nothing in advance, so each module must be cached by its first import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint format clean

# The demo has an environment of its own, so that it does not wait for the test tools.
demo: .venv-demo/.installed
	.venv-demo/bin/halfstep demo

test: .venv/.installed
	@sh .ci/packages
	.venv/bin/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: .venv/.installed
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports --no-cache

format: .venv/.installed
	.venv/bin/ruff check --fix .
	.venv/bin/ruff format .

clean:
	rm -rf .venv .venv-demo

.venv/.installed: EXTRAS = [test]
%/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv $*
	$*/bin/pip install --quiet --no-compile --constraint constraints.txt --editable '.$(EXTRAS)'
	touch $@
