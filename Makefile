# Each target sets up .venv itself. To choose the interpreter: make test PYTHON=python3.13
PYTHON ?= $(shell for name in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$name -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$name && break; done)
BIN := .venv/bin

.PHONY: demo test test-slow test-clients test-exporters test-vendors lint fronts benchmarks

demo: .venv/installed
	$(BIN)/pytest --device=iqm-spark-sim

# The tests start many interpreters, and some environments keep them from caching bytecode themselves.
test: SELECTION = not slow
test-slow: SELECTION = slow
test test-slow: .venv/installed
	$(BIN)/python -m compileall -q pytest_qbench suites
	$(BIN)/pytest -n auto --maxprocesses=4 --dist=worksteal -rsfE -m "$(SELECTION)"

# `make test` uses the newest iqm-client. This runs the IQM tests with others, each in an environment of its own.
CLIENTS ?= 33 34 35
test-clients: $(CLIENTS:%=.venv/iqm-%/installed)
	set -e; for client in $(CLIENTS); do .venv/iqm-$$client/bin/pytest -n auto --maxprocesses=4 --dist=worksteal -rsfE tests/devices/iqm; done

# Circuits from Cirq, pytket, Braket and PennyLane. Those are large, and so get an environment of their own.
test-exporters: .venv/exporters/installed
	.venv/exporters/bin/pytest -rsfE tests/circuits/importing/test_exporters.py

# Vendors' packages that cannot share the main environment. Each test file skips what is not installed.
VENDORS ?= ibm aqt others qibolab
test-vendors: $(VENDORS:%=.venv/vendor-%/installed)
	set -e; $(foreach vendor,$(VENDORS),.venv/vendor-$(vendor)/bin/pytest -rsfE $(TESTS_$(vendor));)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# After adding a benchmark, or changing its options, metrics or limits.
fronts: .venv/installed
	$(BIN)/python -m tools.fronts

benchmarks: .venv/installed
	$(BIN)/python -m benchmarks $(ONLY)

.venv/installed: pyproject.toml constraints.txt
	@test -n "$(PYTHON)" || { echo "Python 3.11 or newer is needed, and none was found."; exit 1; }
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[iqm,ibm,dev]'
	@touch $@

.venv/exporters/installed: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet -e '.[exporters]' hypothesis
	@touch $@

# Without the further pins, pip gives up on client 33 before it finds the versions that fit.
IQM_33 := iqm-client==33.0.5 iqm-station-control-client==12.0.5 iqm-data-definitions==2.22 opentelemetry-exporter-otlp==1.27.0
IQM_34 := iqm-client==34.0.4
IQM_35 := iqm-client==35.0.3
.venv/iqm-%/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(@D)
	grep -v '^iqm-' constraints.txt > $(@D)/constraints.txt
	$(@D)/bin/python -m pip install --quiet -c $(@D)/constraints.txt -e . hypothesis $(IQM_$*)
	@touch $@

PACKAGES_ibm := --upgrade qiskit-ibm-runtime
TESTS_ibm := tests/devices/qiskit/test_ibm.py
PACKAGES_aqt := qiskit-aqt-provider
TESTS_aqt := tests/devices/vendors/test_aqt.py
PACKAGES_others := qiskit-ionq qiskit-braket-provider 'iqm-qdmi[qiskit]'
TESTS_others := $(patsubst %,tests/devices/vendors/test_%.py,ionq braket qdmi)
PACKAGES_qibolab := 'qibolab[emulator]'
TESTS_qibolab := tests/devices/vendors/test_qibolab.py
.venv/vendor-%/installed: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet -e . hypothesis $(PACKAGES_$*)
	@touch $@
