PYTHON ?= python3
BIN := .venv/bin
OLDEST := .venv-oldest

.PHONY: demo test test-oldest image lint bench-tools constraints

demo: .venv/installed
	$(BIN)/trackmean demo $(ARGS)

# Idle BLAS threads spin, and each process that a test starts would compile the source again.
test test-oldest: export OPENBLAS_NUM_THREADS = 1
unexport PYTHONDONTWRITEBYTECODE

# More processes than cores, since many tests wait for a server.
test: .venv/dev
	$(BIN)/trackmean warm
	$(BIN)/python -m pytest -n 3 --dist worksteal $(ARGS)

# The tests on the lowest version that each pyproject.toml allows of each package.
# Old packages use what their own newest dependencies have deprecated, so that is only shown.
test-oldest: export NUMBA_CACHE_DIR = $(abspath $(OLDEST))/kernels
test-oldest: $(OLDEST)/installed
	$(OLDEST)/bin/trackmean warm
	$(OLDEST)/bin/python -m pytest -n 3 --dist worksteal -W default::DeprecationWarning $(ARGS)

# Builds the Dockerfile without Docker, and runs the image. See docs/containers.md.
image: .venv/dev
	image/build.sh localhost/trackmean $(BASE)
	$(BIN)/python -m pytest image $(ARGS)

lint: .venv/dev node_modules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npx eslint .

bench-tools: .venv/installed
	$(BIN)/pip install -q -c constraints.txt -e '.[bench,postgres]' -e 'clients[feeds]'

constraints:
	uv pip compile -q --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		pyproject.toml clients/pyproject.toml -o constraints.txt

node_modules: package.json
	npm install --silent --no-package-lock
	@touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "trackmean needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install -q -c constraints.txt -e .
	@touch $@

.venv/dev: pyproject.toml clients/pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install -q -c constraints.txt -e '.[dev]' -e 'clients[feeds]'
	@touch $@ .venv/installed

$(OLDEST)/installed: pyproject.toml clients/pyproject.toml
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/pip install -q uv
	$(OLDEST)/bin/uv pip compile -q --python $(OLDEST) --resolution lowest-direct --extra postgres \
		$^ -o $(OLDEST)/oldest.txt
	$(OLDEST)/bin/uv pip install -q --python $(OLDEST) -c $(OLDEST)/oldest.txt -e '.[dev]' -e 'clients[feeds]'
	@touch $@
