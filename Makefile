.PHONY: run build test lint bench bench-scale openapi setup

PYTHON := target/python/bin/python

run: build
	cargo run --release --locked -- serve

build: setup
	cargo build --release --locked

test: setup
	cargo test --locked

lint: setup $(PYTHON)
	cargo fmt --check
	cargo clippy --locked --all-targets --all-features -- -D warnings
	$(PYTHON) -m ruff check --no-cache benches tests
	$(PYTHON) -m ruff format --no-cache --check benches tests
	$(PYTHON) -m mypy --strict --ignore-missing-imports --cache-dir target/mypy benches

bench: build $(PYTHON)
	$(PYTHON) -B benches/peers.py
	cargo bench --locked --features bench --bench kernels

# Needs 8 GB of temporary disk space.
bench-scale: build $(PYTHON)
	$(PYTHON) -B benches/scale.py

$(PYTHON): benches/requirements.txt
	rm -rf target/python
	python3 -m venv --copies target/python
	$@ -m pip install --quiet --disable-pip-version-check -r $< mypy ruff || { rm -rf target/python; exit 1; }
	touch $@

# Rewrites openapi.yaml from the routes.
openapi: setup
	cargo run --quiet -- openapi >openapi.yaml.new
	mv openapi.yaml.new openapi.yaml

setup:
	@scripts/ensure-openblas
