PYTHON ?= python3
BIN := .venv/bin
PLUGINS := $(patsubst %/pyproject.toml,%,$(wildcard plugins/*/pyproject.toml))
PROJECTS := pyproject.toml $(PLUGINS:%=%/pyproject.toml)

.PHONY: demo test lint bench papers

demo: .venv/installed
	$(BIN)/epiblend demo

test: .venv/installed-dev
	$(BIN)/pytest -n auto --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy core/epiblend ensemble/epiblend_ensemble $(wildcard $(PLUGINS:%=%/src/epiblend_*))
	$(BIN)/lint-imports

# One topic only: make bench TOPIC=hubs
bench: .venv/installed-dev
	@for script in tests/benchmarks/bench_$(or $(TOPIC),*).py; do \
		PYTHONPATH=tests $(BIN)/python $$script || exit 1; \
	done

papers: .venv/installed-dev
	PYTHONPATH=tests $(BIN)/python -m reproductions

$(BIN)/pip:
	$(PYTHON) -m venv .venv

# One build backend serves all the packages, and Python compiles a module when it is first used.
INSTALL := $(BIN)/pip install --quiet --no-compile
define install
	$(INSTALL) "hatchling>=1.27" "editables>=0.3"
	$(INSTALL) --no-build-isolation -e $(1) $(PLUGINS:%=-e %)
endef

.venv/installed: $(PROJECTS) | $(BIN)/pip
	$(call install,.)
	touch $@

.venv/installed-dev: $(PROJECTS) | $(BIN)/pip
	$(call install,".[dev]") -e "plugins/pecaiqr[clustering]"
	-$(BIN)/python -W ignore -m compileall -qq -j 0 .venv/lib
	touch $@ .venv/installed
