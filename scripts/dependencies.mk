# The image's locks, and the platforms that the README claims. Included by the Makefile.

UV := build/uv/bin/uv
RESOLVE := $(UV) pip compile --quiet
BUILD_REQUIREMENTS := build/build-requirements.in
# For the Dockerfile's Python. The hashes cover each pinned release's files for every platform.
LOCK := $(RESOLVE) --generate-hashes --no-annotate --custom-compile-command 'make lock' \
	--python-version 3.11 --python-platform x86_64-manylinux_2_28 --only-binary :all:

PLATFORMS := x86_64-manylinux_2_28 aarch64-manylinux_2_28 aarch64-apple-darwin
OLDEST_MACOS := 12.0
PYTHONS := 3.11 3.12 3.13 3.14

.PHONY: lock check-platforms

$(UV):
	$(PYTHON) -m venv build/uv
	build/uv/bin/python -m pip install --quiet --disable-pip-version-check uv==0.13.15

$(BUILD_REQUIREMENTS): pyproject.toml
	@mkdir -p $(@D)
	$(PYTHON) -c 'import sys, tomllib; print(*tomllib.load(sys.stdin.buffer)["build-system"]["requires"], sep="\n")' <$< >$@

# Keeps each pin that pyproject.toml still allows. ARGS=--upgrade takes the newest of all.
lock: $(UV) $(BUILD_REQUIREMENTS)
	$(LOCK) $(ARGS) pyproject.toml --output-file image/requirements.txt
	$(LOCK) $(ARGS) $(BUILD_REQUIREMENTS) --output-file image/build-requirements.txt

# Of the newest versions, which pip takes even where it must then compile them.
check-platforms: $(UV) $(BUILD_REQUIREMENTS)
	$(RESOLVE) --universal --python-version $(firstword $(PYTHONS)) --upgrade \
		$(BUILD_REQUIREMENTS) pyproject.toml --output-file build/pylock.toml
	@for platform in $(PLATFORMS); do for python in $(PYTHONS); do \
		MACOSX_DEPLOYMENT_TARGET=$(OLDEST_MACOS) $(UV) pip install --quiet --dry-run --offline \
			--python build/uv --target build/uv/unused --only-binary :all: --requirement build/pylock.toml \
			--python-platform $$platform --python-version $$python \
		|| { echo "The README claims Python $$python on $$platform, which lacks a wheel"; exit 1; }; \
	done; done
	@echo "every dependency has a wheel on each platform that the README claims"
