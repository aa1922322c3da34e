# `docker compose up` runs one server on SQLite. For a server and workers that share PostgreSQL:
#
#   docker compose --profile machines up --scale worker=4 front worker
#
# docs/operations.md explains that, and the password that it needs.
x-tensor-topics: &confined
  build: .
  restart: unless-stopped
  tmpfs: [/tmp]
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-database: &database
  TENSOR_TOPICS_DATABASE_URL: postgres://topics@postgres/topics
  PGPASSWORD: ${POSTGRES_PASSWORD:-}

services:
  tensor-topics:
    <<: *confined
    ports:
      # Only this host can reach it. Its first start prints the key to use.
      - "127.0.0.1:8080:8080"
    environment:
      TENSOR_TOPICS_ALLOWED_HOST: tensor-topics
    volumes:
      - data:/data
      - backups:/backups

  front:
    <<: *confined
    profiles: [machines]
    command: [serve, --workers, "0"]
    ports:
      - "127.0.0.1:8080:8080"
    environment:
      <<: *database
      TENSOR_TOPICS_ALLOWED_HOST: front
    volumes:
      - backups:/backups
    depends_on:
      postgres: {condition: service_healthy}

  worker:
    <<: *confined
    profiles: [machines]
    command: [worker]
    environment: *database
    # Each takes two thirds of its limit as its budget. Without one, each would count on the whole host.
    mem_limit: ${WORKER_MEMORY:-4g}
    depends_on:
      postgres: {condition: service_healthy}

  postgres:
    image: postgres:17
    profiles: [machines]
    restart: unless-stopped
    command: [postgres, -c, max_connections=200]
    environment:
      POSTGRES_USER: topics
      # It refuses to start without one.
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, topics]
      interval: 2s
      retries: 30

volumes:
  data:
  backups:
  postgres:
