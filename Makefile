PYTHON := .venv/bin/python
SOURCES := dcopt-py tests-py benchmarks examples scripts interop
LIBRARIES := dcopt-py/dcopt/_lib
TRIXIE_ROOT ?= artifacts/trixie

.PHONY: gallery demo test test-net test-py test-c test-wheel test-package test-slow test-installs test-aot test-old-cpu \
	test-trixie lint format api managed native wheel packages benchmarks clean
# The builds share their intermediate files.
.NOTPARALLEL:

# One build is enough here: the one that this processor runs.
demo: .venv/ready
	@$(PYTHON) scripts/native.py $$($(PYTHON) -c 'import dcopt._bridge._library as core; print(core.chosen_build())')
	@$(PYTHON) examples/diabetes.py

test: test-net test-py test-c test-wheel test-package

# The bridge tests compare with the native library.
test-net: managed native
	dotnet test DcOpt.sln --configuration Release --no-build

test-py: native
	$(PYTHON) -m pytest -q

test-c: native
	@mkdir -p artifacts
	for name in sparse_regression packing; do \
		$(CC) -std=c99 -Wall -Wextra -Wpedantic -Werror -I$(LIBRARIES) examples/c/$$name.c \
			-L$(LIBRARIES) -ldcopt-baseline -Wl,-rpath,$(abspath $(LIBRARIES)) -lm -o artifacts/$$name \
			&& artifacts/$$name || exit 1; \
	done

gallery: native
	$(PYTHON) scripts/draw_gallery.py

test-wheel: wheel
	$(PYTHON) scripts/check_install.py wheel

test-package: packages
	$(PYTHON) scripts/check_package.py

# Too slow for every change; run these before a release.
test-slow: test-installs test-aot test-old-cpu test-trixie

test-installs: .venv/ready
	$(PYTHON) scripts/check_install.py source editable git sdist

test-aot: packages native
	$(PYTHON) scripts/check_package.py --aot

# Nehalem has no AVX, and Sandy Bridge has AVX but neither AVX2 nor FMA.
test-old-cpu: native
	@bash -ec 'source scripts/debian.sh; install_debian qemu-user'
	for cpu in Nehalem SandyBridge,check=off; do qemu-x86_64 -cpu $$cpu $(PYTHON) scripts/check_old_cpu.py || exit 1; done

test-trixie: wheel
	bash scripts/trixie.sh $(TRIXIE_ROOT) dist/*.whl

lint: managed
	$(PYTHON) scripts/check_columns.py
	dotnet format DcOpt.sln --verify-no-changes --no-restore
	$(PYTHON) -m black --check --quiet $(SOURCES)
	$(PYTHON) -m flake8 $(SOURCES)
	$(PYTHON) -m mypy

format: .venv/ready api
	dotnet format DcOpt.sln
	$(PYTHON) -m black --quiet $(SOURCES)

# Records anew what is public but not yet released. PublicAPI.Shipped.txt holds the released surface, which only a
# release adds to: a member that is listed there and has gone from the code fails the build.
api:
	for project in dcopt-net/DcOpt interop/DcOpt.NumSharp interop/DcOpt.PythonNet; do \
		echo '#nullable enable' >$$project/PublicAPI.Unshipped.txt; \
		dotnet format analyzers $$project --diagnostics RS0016 || exit 1; \
	done

managed: .venv/ready
	dotnet build DcOpt.sln --configuration Release --verbosity quiet

native: .venv/ready
	@$(PYTHON) scripts/native.py

wheel: native
	rm -f dist/*.whl
	$(PYTHON) -m pip wheel --quiet --no-deps --wheel-dir dist .

packages: managed
	rm -f dist/*.nupkg
	dotnet pack DcOpt.sln --configuration Release --no-build --verbosity quiet --output dist

benchmarks: native
	$(PYTHON) -m benchmarks
	$(PYTHON) benchmarks/memory_flat.py

clean:
	rm -rf .venv artifacts dist $(LIBRARIES)

.venv/ready: scripts/setup.sh scripts/debian.sh
	@bash scripts/setup.sh
