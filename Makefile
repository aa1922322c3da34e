.PHONY: run build test test-deployment test-browser lint bench bench-scale experiments calibration load openapi setup

PYTHON := target/python/bin/python

run: build
	cargo run --release --locked -- serve

build: setup
	cargo build --release --locked

test: setup
	cargo test --locked

# Needs nginx, and Linux with user namespaces.
test-deployment: setup
	cargo test --locked --test http -- --ignored

# Needs Node.js and Chromium.
test-browser: setup node_modules
	cargo test --locked --test http --no-run
	npm test

lint: setup $(PYTHON) node_modules
	cargo fmt --check
	cargo clippy --locked --all-targets --all-features -- -D warnings
	$(PYTHON) -m ruff check --no-cache benches tests
	$(PYTHON) -m ruff format --no-cache --check benches tests
	$(PYTHON) -m mypy --strict --ignore-missing-imports --cache-dir target/mypy benches
	npm run --silent lint

bench: build $(PYTHON)
	$(PYTHON) -B benches/peers.py
	cargo bench --locked --features bench --bench kernels

# Needs 8 GB of temporary disk space.
bench-scale: build $(PYTHON)
	$(PYTHON) -B benches/scale.py

experiments calibration load: build $(PYTHON)
	$(PYTHON) -B benches/$@.py

node_modules: package-lock.json
	npm ci --no-audit --no-fund
	touch $@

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
