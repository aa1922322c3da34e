.PHONY: run build install package try-package test test-deployment test-browser test-clients lint bench
.PHONY: bench-scale bench-tokens bench-ordination experiments calibration load kills memory machines openapi setup test-postgres
.PHONY: test-manual

PYTHON := target/python/bin/python
PEERS := target/peers/bin/python
CLIENTS := target/clients/bin/python
NODE_MODULES := web/node_modules
BUNDLE_LICENCES := target/tools/bin/cargo-bundle-licenses

run: build
	cargo run --release --locked -- serve

build: setup
	cargo build --release --locked

# Puts the program in Cargo's folder of commands.
install: setup
	cargo install --locked --path .

# Writes a release archive and a Python wheel to target/dist.
package: setup $(PYTHON) $(BUNDLE_LICENCES)
	rm -rf target/licences
	$(PYTHON) scripts/licences.py $(BUNDLE_LICENCES) target/licences
	scripts/wheel $(PYTHON) "$$(scripts/package target/licences)"

# Unpacks and installs those elsewhere, and runs their examples. Needs curl and jq.
try-package: package
	scripts/try-package target/dist/*.tar.gz target/dist/*.whl

test: setup
	cargo test --locked

# The tests of one crate: test-engine, test-read or test-report.
test-%: setup
	cargo test --locked --package tensor-topics-$*

# Needs nginx, strace, curl, an OpenMP build of OpenBLAS, and Linux with user namespaces. It runs as
# root, so that one test can be another user.
test-deployment: export OPENBLAS_OPENMP ?= $(wildcard /usr/lib/*/openblas-openmp)
test-deployment: setup
	cargo test --locked --test http -- --ignored --skip machines::

# The same tests on PostgreSQL, and those of several machines. Needs its server and openssl.
test-postgres: setup
	scripts/postgres run cargo test --locked --lib -- store::tests worker::tests
	scripts/postgres run cargo test --locked --test http --test promises
	cargo test --locked --test http -- --ignored machines::

# Needs Node.js, Chromium and nginx.
test-browser: setup $(NODE_MODULES)
	cargo test --locked --test http --no-run
	npm --prefix web test

# The Python and R packages and some generated clients. Needs R, as docs/clients.md says.
test-clients: export TENSOR_TOPICS_BINARY = $(CURDIR)/target/debug/tensor-topics
test-clients: setup $(CLIENTS) $(NODE_MODULES)
	cargo test --locked --test http --no-run
	$(CLIENTS) -B -m pytest -q -p no:cacheprovider -c clients/python/pyproject.toml clients
	scripts/check-r

# The examples of the README and the docs. Needs curl, jq and R.
test-manual: setup $(CLIENTS)
	cargo test --locked --test http --no-run
	$(CLIENTS) -B -m pytest -q -p no:cacheprovider tests/manual

lint: setup $(PYTHON) $(CLIENTS) $(NODE_MODULES)
	cargo fmt --all --check
	cargo clippy --locked --all-targets --all-features -- -D warnings
	cargo clippy --locked --package tensor-topics --no-default-features -- -D warnings
	RUSTDOCFLAGS=-Dwarnings cargo doc --locked --no-deps --lib --all-features
	$(PYTHON) -m ruff check --no-cache benches clients crates scripts tests
	$(PYTHON) -m ruff format --no-cache --check benches clients crates scripts tests
	$(PYTHON) -m mypy --strict --ignore-missing-imports --cache-dir target/mypy benches scripts
	$(CLIENTS) -m mypy --strict --cache-dir target/mypy-clients clients/python/src
	npm --prefix web run --silent lint
	Rscript -e 'found <- lintr::lint_package("clients/r"); print(found); quit(status = length(found) > 0)'

# STUDIES lists real data, as benches/peers.py describes them. The targets below take only its folders.
bench: build $(PEERS)
	$(PEERS) -B benches/peers.py $(STUDIES)
	cargo bench --locked --package tensor-topics-engine --features bench --bench kernels

# Needs 8 GB of temporary disk space.
bench-scale: build $(PYTHON)
	$(PYTHON) -B benches/scale.py

bench-tokens: build $(PYTHON)
	$(PYTHON) -B benches/tokens.py $(STUDIES)

bench-ordination: build $(PEERS)
	$(PEERS) -B benches/ordination.py $(STUDIES)
	$(PEERS) -B benches/outcome.py $(STUDIES)

calibration: build $(PYTHON)
	$(PYTHON) -B benches/calibration.py $(STUDIES)

experiments load kills memory machines: build $(PYTHON)
	$(PYTHON) -B benches/$@.py

$(BUNDLE_LICENCES):
	cargo install --quiet --debug --locked --root target/tools cargo-bundle-licenses@5.0.0

$(NODE_MODULES): web/package-lock.json
	cd web && npm ci --no-audit --no-fund
	touch $@

$(PYTHON): benches/requirements.txt scripts/wheel scripts/licences.py
	rm -rf target/python
	python3 -m venv --copies target/python
	$@ -m pip install --quiet --disable-pip-version-check -r $< fonttools mypy ruff wheel || { rm -rf target/python; exit 1; }
	touch $@

$(CLIENTS): clients/requirements.txt clients/python/pyproject.toml
	rm -rf target/clients
	python3 -m venv --copies target/clients
	$@ -m pip install --quiet --disable-pip-version-check -r $< -e 'clients/python[test]' \
	  || { rm -rf target/clients; exit 1; }
	touch $@

# The tools to compare with. Two of gemelli's requirements build only against installed packages.
$(PEERS):
	python3 -m venv --copies target/peers
	$@ -m pip install --quiet mofapy2 scikit-learn tomotopy topica \
	  && $@ -m pip install --quiet scikit-bio biom-format click h5py setuptools wheel cython \
	  && $@ -m pip install --quiet --no-build-isolation iow tax2tree \
	  && $@ -m pip install --quiet --no-deps gemelli==0.0.13 || { rm -rf target/peers; exit 1; }

# Rewrites openapi.yaml from the routes.
openapi: setup
	cargo run --quiet -- openapi >openapi.yaml.new
	mv openapi.yaml.new openapi.yaml

setup:
	@scripts/ensure-openblas
