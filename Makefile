PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
TORCH ?= torch==2.13.0

# An install builds the native library.
INSTALLED_FROM := pyproject.toml setup.py $(filter-out native/built/% %.pyc,$(shell find native -type f))

# Yeast tRNA-Phe.
TRNA := GCGGAUUUAGCUCAGUUGGGAGAGCGCCAGACUGAAGAUCUGGAGGUCCUGUGUUCGAUCCACAGAAUUCGCACCA

SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer -g
SANITIZED_TESTS ?= tests/infer -k random

# The tests start Python many times, and each start would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-torch thorough lint types sanitize clean

demo: $(VENV)/installed
	$(BIN)/scfgc build grammars/g6.scfg -o out
	cd out && "$(abspath $(BIN))/python" -c 'import g6; s = "$(TRNA)"; print(s, g6.fold(s), sep="\n")'

test: lint types
	$(BIN)/pytest -q -n auto

# PyTorch is large, so only this target installs it.
test-torch: $(VENV)/installed-test
	$(BIN)/pip install --quiet --disable-pip-version-check '$(TORCH)'
	$(BIN)/python -c 'import scfgc.torch'
	$(BIN)/pytest -q tests/api/test_torch.py tests/docs -k torch

thorough: $(VENV)/installed-test
	SCFGC_TEST_THOROUGH=1 $(BIN)/pytest -q -n auto

lint: $(VENV)/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow the mapping from folders to packages, so it is shown the installed layout.
types: $(VENV)/installed-test
	rm -rf build/types && mkdir -p build/types && cp -R api build/types/scfgc
	cp -R cli codegen draw dsl grammars infer learn native runtime seqio build/types/scfgc
	cd build/types && "$(abspath $(BIN))/mypy" --config-file ../../pyproject.toml \
		--cache-dir ../../.mypy_cache -p scfgc

# Needs gcc. Python itself is not instrumented, so the sanitizer's runtime has to be preloaded.
sanitize: $(VENV)/installed-test
	CC=gcc SCFGC_CFLAGS="$(SANITIZERS)" ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
		LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
		PYTHONMALLOC=malloc $(BIN)/pytest -q -n auto --capture=sys $(SANITIZED_TESTS)

clean:
	rm -rf .venv build dist out native/built *.egg-info .mypy_cache .pytest_cache .ruff_cache .hypothesis

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: $(INSTALLED_FROM) | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/installed-test: $(INSTALLED_FROM) | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[test]'
	touch $@ $(VENV)/installed
