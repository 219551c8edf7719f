PYTHON := .venv/bin/python
SOURCES := dcopt-py tests-py benchmarks examples scripts

.PHONY: demo test test-net test-py lint format native wheel benchmarks clean

demo: native
	@$(PYTHON) examples/diabetes.py

test: test-net test-py

test-net: .venv/ready
	dotnet test DcOpt.sln --configuration Release

test-py: native
	$(PYTHON) -m pytest -q

lint: .venv/ready
	dotnet build DcOpt.sln --configuration Release --verbosity quiet
	dotnet format DcOpt.sln --verify-no-changes --no-restore
	$(PYTHON) -m black --check --quiet $(SOURCES)
	$(PYTHON) -m flake8 $(SOURCES)
	$(PYTHON) -m mypy

format: .venv/ready
	dotnet format DcOpt.sln
	$(PYTHON) -m black --quiet $(SOURCES)

native: .venv/ready
	@$(PYTHON) scripts/native.py

wheel: .venv/ready
	$(PYTHON) -m pip wheel --no-deps --no-build-isolation --wheel-dir dist .

clean:
	rm -rf .venv artifacts dist dcopt-py/dcopt/_lib

.venv/ready: scripts/setup.sh
	@bash scripts/setup.sh
