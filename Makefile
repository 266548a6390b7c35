PYTHON ?= python3
LAB ?= ./.venv-lab
XOPT ?= .venv-xopt
NEWEST ?= .venv-newest

PYTEST = pytest -q -n auto --maxprocesses 4 --dist worksteal
NEED_MICROMAMBA = @command -v micromamba >/dev/null || { echo "Install micromamba, which fetches programs from conda-forge." >&2; exit 1; }

# pip compiles nothing in advance, so each module must be cached by its first import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-lowest test-newest test-lab test-xopt docs lint format clean

# The demo has an environment of its own, so that it does not wait for the test tools.
demo: .venv-demo/.installed
	.venv-demo/bin/halfstep demo

# Otherwise glibc gives each large array back to the system, which costs a twentieth of the time.
test test-newest: export MALLOC_TRIM_THRESHOLD_ = 100000000
test test-newest: export MALLOC_MMAP_THRESHOLD_ = 100000000
test: .venv/.installed
	@sh .ci/packages
	.venv/bin/$(PYTEST)

# The image has its own Python, and the packages of constraints.txt.
test-newest: $(NEWEST)/.installed
	@sh .ci/packages
	$(NEWEST)/bin/$(PYTEST) --ignore tests/server/test_container.py $(TESTS)

# The newest Python, with the newest packages: those in constraints.txt may have no wheels for it.
$(NEWEST)/.installed: .venv/.installed
	$(NEED_MICROMAMBA)
	micromamba create --yes --quiet --prefix "$(abspath $(NEWEST))" --channel conda-forge python
	.venv/bin/uv pip install --quiet --python $(NEWEST)/bin/python --only-binary :all: --no-binary halfstep --editable '.[test]'
	touch $@

test-lowest: .venv/.installed
	sh .ci/lowest

test-lab: .venv/.installed $(LAB)/bin/pwsh
	micromamba run --prefix "$(abspath $(LAB))" .venv/bin/pytest -q tests/examples/lab_clients.py

$(LAB)/bin/pwsh:
	$(NEED_MICROMAMBA)
	micromamba create --yes --quiet --prefix "$(abspath $(LAB))" --channel conda-forge powershell octave

# Xopt needs PyTorch, so it has an environment of its own.
test-xopt: $(XOPT)/.installed
	$(XOPT)/bin/pytest -q tests/adapters/in_xopt.py

docs: .venv/.installed
	.venv/bin/mkdocs build --strict

lint: .venv/.installed
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports --no-cache

format: .venv/.installed
	.venv/bin/ruff check --fix .
	.venv/bin/ruff format .

clean:
	rm -rf .venv .venv-demo .venv-lab .venv-newest .venv-xopt site

define NEW_ENVIRONMENT
@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11 ...")'
$(PYTHON) -m venv $(@D)
endef
PIP = $(@D)/bin/pip install --quiet --no-compile --constraint constraints.txt

# uv saves a minute. It does not read pip's settings, such as a mirror, so pip takes over if it fails.
.venv/.installed: pyproject.toml constraints.txt
	$(NEW_ENVIRONMENT)
	$(PIP) uv
	.venv/bin/uv pip install --quiet --python .venv --constraint constraints.txt --editable '.[test]' || $(PIP) --editable '.[test]'
	touch $@

$(XOPT)/.installed: EXTRAS = [gest]
$(XOPT)/.installed: OTHERS = torch==2.13.0 xopt==3.2.2 pytest hypothesis
%/.installed: pyproject.toml constraints.txt
	$(NEW_ENVIRONMENT)
	$(PIP) --editable '.$(EXTRAS)' $(OTHERS)
	touch $@
