PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/python -m pytest --numprocesses auto --dist worksteal

.PHONY: serve compiled test quick lint bench openapi pins

serve: .venv/has-runtime
	$(BIN)/pgpc serve $(ARGS)

# Once, ahead of the many processes that would each do it for themselves.
compiled: .venv/has-test
	@$(BIN)/python -m compileall -q app pgpc_core tests
	@$(BIN)/python -c 'from pgpc_service.processes.warmup import warm_up; warm_up()'

test: compiled
	$(PYTEST) $(ARGS)

quick: compiled
	$(PYTEST) -m 'not slow' $(ARGS)

lint: .venv/has-test .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/hadolint Dockerfile

bench: compiled
	$(BIN)/python -m benchmarks $(ARGS)

openapi: .venv/has-runtime
	$(BIN)/python -c 'import json; from pgpc_service.web.factory import openapi; \
		print(json.dumps(openapi(), indent=2))' > openapi/openapi.json

# Record the versions now in .venv as the ones to install.
pins:
	$(BIN)/pip freeze --exclude-editable > constraints.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "PGPC needs Python 3.11 or later: run make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/has-runtime: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	@touch $@

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[$*]'
	@touch $@ .venv/has-runtime
