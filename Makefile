.PHONY: run build package try-package test test-deployment test-browser lint bench bench-scale
.PHONY: bench-ordination experiments calibration load openapi setup

PYTHON := target/python/bin/python
PEERS := target/peers/bin/python
NODE_MODULES := web/node_modules

run: build
	cargo run --release --locked -- serve

build: setup
	cargo build --release --locked

# Writes a release archive to target/dist.
package: setup
	scripts/package

# Unpacks that archive elsewhere and runs its README's example. Needs curl and jq.
try-package: setup
	scripts/try-package "$$(scripts/package)"

test: setup
	cargo test --locked

# The tests of one crate: test-engine, test-read or test-report.
test-%: setup
	cargo test --locked --package tensor-topics-$*

# Needs nginx, and Linux with user namespaces.
test-deployment: setup
	cargo test --locked --test http -- --ignored

# Needs Node.js and Chromium.
test-browser: setup $(NODE_MODULES)
	cargo test --locked --test http --no-run
	npm --prefix web test

lint: setup $(PYTHON) $(NODE_MODULES)
	cargo fmt --all --check
	cargo clippy --locked --all-targets --all-features -- -D warnings
	cargo clippy --locked --package tensor-topics --no-default-features -- -D warnings
	RUSTDOCFLAGS=-Dwarnings cargo doc --locked --no-deps --lib --all-features
	$(PYTHON) -m ruff check --no-cache benches crates tests
	$(PYTHON) -m ruff format --no-cache --check benches crates tests
	$(PYTHON) -m mypy --strict --ignore-missing-imports --cache-dir target/mypy benches
	npm --prefix web run --silent lint

# STUDIES lists folders of real data, as benches/studies.py describes them.
bench: build $(PEERS)
	$(PEERS) -B benches/peers.py $(STUDIES)
	cargo bench --locked --package tensor-topics-engine --features bench --bench kernels

# Needs 8 GB of temporary disk space.
bench-scale: build $(PYTHON)
	$(PYTHON) -B benches/scale.py

bench-ordination: build $(PEERS)
	$(PEERS) -B benches/ordination.py $(STUDIES)

experiments calibration load: build $(PYTHON)
	$(PYTHON) -B benches/$@.py

$(NODE_MODULES): web/package-lock.json
	cd web && npm ci --no-audit --no-fund
	touch $@

$(PYTHON): benches/requirements.txt
	rm -rf target/python
	python3 -m venv --copies target/python
	$@ -m pip install --quiet --disable-pip-version-check -r $< mypy ruff || { rm -rf target/python; exit 1; }
	touch $@

# The tools to compare with. Two of gemelli's requirements build only against installed packages.
$(PEERS):
	python3 -m venv --copies target/peers
	$@ -m pip install --quiet pyttb scikit-learn tensorly tomotopy \
	  && $@ -m pip install --quiet scikit-bio biom-format click h5py setuptools wheel cython \
	  && $@ -m pip install --quiet --no-build-isolation iow tax2tree \
	  && $@ -m pip install --quiet --no-deps gemelli==0.0.13 || { rm -rf target/peers; exit 1; }

# Rewrites openapi.yaml from the routes.
openapi: setup
	cargo run --quiet -- openapi >openapi.yaml.new
	mv openapi.yaml.new openapi.yaml

setup:
	@scripts/ensure-openblas
