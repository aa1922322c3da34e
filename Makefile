.PHONY: run build test lint openapi setup

run: build
	cargo run --release --locked -- serve

build: setup
	cargo build --release --locked

test: setup
	cargo test --locked

lint: setup
	cargo fmt --check
	cargo clippy --locked --all-targets -- -D warnings

# Rewrites openapi.yaml from the routes.
openapi: setup
	cargo run --quiet -- openapi >openapi.yaml.new
	mv openapi.yaml.new openapi.yaml

setup:
	@scripts/ensure-openblas
