ARG BUILD_IMAGE=rust:1-slim-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /build
COPY scripts/ensure-openblas scripts/
RUN scripts/ensure-openblas
COPY . .
RUN cargo build --release --locked

FROM ${RUNTIME_IMAGE}
RUN apt-get update \
    && apt-get install -y --no-install-recommends libopenblas0 curl \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --no-create-home tensor-topics \
    && install -d -m 700 -o tensor-topics /data /backups
COPY --from=build /build/target/release/tensor-topics /usr/local/bin/
USER 10001
ENV TENSOR_TOPICS_LISTEN=0.0.0.0:8080 TENSOR_TOPICS_DATA_DIR=/data OPENBLAS_NUM_THREADS=1 SQLITE_TMPDIR=/data
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=30s --timeout=5s CMD ["curl", "-fsS", "http://127.0.0.1:8080/readyz"]
ENTRYPOINT ["tensor-topics"]
CMD ["serve"]
