# Each target sets up what it needs, in .venv. PYTHON must be 3.11 or later.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
LOCK := requirements.lock
# As variables, the constraints also reach the environment in which pip builds this package.
LOCKED := PIP_CONSTRAINT=$(LOCK) PIP_BUILD_CONSTRAINT=$(LOCK) PIP_DISABLE_PIP_VERSION_CHECK=1
PIP := $(LOCKED) $(BIN)/python -m pip install --quiet
# The packages of one dependency group in pyproject.toml.
group = $$($(BIN)/python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['dependency-groups']['$(1)'])")

STUBS := $(addprefix $(VENV)/groups/stubs-,rp2 stm32 circuitpython)

# Board code is checked against the stubs of the port that it runs on.
BOARD_CODE := $(shell find lib boards firmware -name '*.py')
STM32_ONLY := $(wildcard lib/backlight/ports/stm32/*.py)
CIRCUITPYTHON_ONLY := $(wildcard lib/backlight/ports/circuitpy/*.py lib/backlight/storage/nvm.py firmware/code*.py)
board_mypy = MYPYPATH=lib:$(VENV)/groups/stubs-$(1) PYTHONPATH=$(VENV)/groups/stubs-circuitpython \
	$(BIN)/mypy --config-file tools/board-mypy.ini --cache-dir .mypy_cache/$(1) $(2)

.PHONY: run test quick soak lint dist bench frozen clean node lock package.json schema

run: $(VENV)/installed
	$(BIN)/backlightctl demo

test: lint node
	$(BIN)/pytest -q -n auto --dist worksteal -m "not soak"

quick: $(VENV)/installed-test
	$(BIN)/pytest -q -n auto --dist worksteal -m "not slow and not emulated and not soak"

soak: $(VENV)/installed-test node
	$(BIN)/pytest -q -n auto --dist worksteal -m soak

lint: $(VENV)/installed-test $(STUBS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	$(call board_mypy,rp2,$(filter-out $(STM32_ONLY) $(CIRCUITPYTHON_ONLY),$(BOARD_CODE)))
	$(call board_mypy,stm32,$(STM32_ONLY))
	$(call board_mypy,circuitpython,$(CIRCUITPYTHON_ONLY))

dist: $(VENV)/installed
	$(BIN)/backlightctl dist build

package.json: $(VENV)/installed
	$(BIN)/python -m backlightctl.build.package_json

schema: $(VENV)/installed
	$(BIN)/python -m backlightctl.configuring.schema

# FROZEN=path/to/firmware.uf2 adds a column for that image.
bench: $(VENV)/installed-test $(VENV)/groups/peers
	PYTHONPATH=host_tests $(BIN)/python -W ignore::UserWarning -m benchmark $(VENV)/groups/peers $(FROZEN)

# Builds MicroPython with the library frozen in, for two boards, and runs both. See docs/guides/frozen.md.
PORTS = $(abspath $(MICROPYTHON))/ports
PICO_BUILD = $(PORTS)/rp2/build-backlight-pico
frozen: $(VENV)/installed-test
	@test -d "$(PORTS)/rp2" || { echo "Name a checkout: make frozen MICROPYTHON=path/to/micropython"; exit 1; }
	$(MAKE) -C $(PORTS)/../mpy-cross
	cmake -S $(PORTS)/rp2 -B $(PICO_BUILD) -DMICROPY_BOARD=RPI_PICO -DPICO_BUILD_DOCS=0 -DPICO_NO_PICOTOOL=1 \
		-DMICROPY_FROZEN_MANIFEST=$(CURDIR)/host_tests/frozen/pico_manifest.py
	$(MAKE) -C $(PICO_BUILD)
	$(BIN)/python $(PORTS)/../tools/uf2conv.py --convert --base 0x10000000 --family 0xe48bff56 \
		--output $(PICO_BUILD)/firmware.uf2 $(PICO_BUILD)/firmware.bin
	$(MAKE) -C $(PORTS)/stm32 BOARD=WEACT_F411_BLACKPILL BOARD_VARIANT=V31_FLASH_8M MICROPY_VFS_LFS2=0 \
		BUILD=build-backlight-blackpill FROZEN_MANIFEST=$(CURDIR)/host_tests/frozen/blackpill_manifest.py
	FROZEN_PICO=$(PICO_BUILD)/firmware.uf2 FROZEN_BLACKPILL=$(PORTS)/stm32/build-backlight-blackpill/firmware.hex \
		$(BIN)/pytest -q -rP host_tests/frozen/test_images.py

# The emulated Pico 2 needs Node 18 or later, and npm. If they cannot be had, its tests skip and say so.
node: | $(BIN)/python
	@export PATH="$(abspath $(BIN)):$$PATH"; \
	(command -v npm && node -e 'process.exit(+(parseInt(process.versions.node) < 18))') >/dev/null 2>&1 || \
	$(PIP) $(call group,node) || echo "Node could not be installed"

# Pins what pyproject.toml needs, and keeps the versions already pinned. To upgrade one, delete its line first.
lock:
	$(PYTHON) -m venv --clear build/lock
	$(LOCKED) build/lock/bin/pip install --quiet --no-compile '.[test]' hatchling editables
	(echo '# Written by `make lock`. pip takes it as a constraints file.' && \
	build/lock/bin/pip list --format freeze --exclude pip --exclude backlightctl) > build/lock/new
	mv build/lock/new $(LOCK)

clean:
	rm -rf build $(VENV)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml $(LOCK) | $(BIN)/python
	$(PIP) --editable .
	@touch $@

$(VENV)/installed-test: pyproject.toml $(LOCK) | $(BIN)/python
	$(PIP) --editable '.[test]'
	@touch $@ $(VENV)/installed

# These define the same modules as each other, so each group has a folder of its own.
$(VENV)/groups/%: pyproject.toml | $(BIN)/python
	rm -rf $@ $@.part
	$(PIP) --no-deps --target $@.part $(call group,$*)
	@mv $@.part $@
