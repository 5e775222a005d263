# docs/building.md describes the targets and settings.
TARGETS ?= host mips mipsel arm
PYTHON ?= /usr/bin/python3
BIN := build/venv/bin

.PHONY: test lint targets ipk demo venv clean
.NOTPARALLEL:

test: lint targets
	@tools/setup/packages.sh demo test
	$(BIN)/pytest $(PYTEST_ARGS)

lint: venv
	@tools/setup/packages.sh lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	grep -rlE '^#! ?/bin/(ba)?sh' .ci openwrt tests tools --exclude='*.py*' | xargs shellcheck

targets: venv
	$(BIN)/python -m tools.targets --host-interpreter='$(MICROPYTHON)' $(TARGETS)

ipk: venv
	$(BIN)/python -m tools.package ipk

demo:
	@unshare --net --mount true 2>/dev/null || \
		{ echo 'The demo needs to create network namespaces: run it as root (in a container, a privileged one).' >&2; exit 1; }
	@tools/setup/packages.sh demo
	@$(MAKE) --no-print-directory targets TARGETS=host
	@exec $(BIN)/python -m tools.demo

venv:
	@tools/setup/packages.sh python
	@mkdir -p build
	@venv=$$(tools/setup/cached.sh venv tools/setup/venv.sh "$$(command -v $(PYTHON))" requirements-dev.txt) && \
		ln -sfn "$$venv" build/venv

clean:
	rm -rf build dist agent/*.egg-info .mypy_cache .pytest_cache .ruff_cache
	find . -name __pycache__ -prune -exec rm -rf {} +
