-- Large values are cut into chunks, written over several short transactions. A blob is visible only
-- once a tensor or a job refers to it; any other is left over from a crash and is removed at start-up.
CREATE TABLE blobs (
    id       INTEGER PRIMARY KEY AUTOINCREMENT,
    format   INTEGER NOT NULL,
    sections TEXT    NOT NULL -- JSON: the length in bytes of each named section
) STRICT;

CREATE TABLE chunks (
    blob_id  INTEGER NOT NULL REFERENCES blobs (id),
    section  TEXT    NOT NULL,
    start    INTEGER NOT NULL, -- of these bytes within the section
    checksum INTEGER NOT NULL, -- CRC-32
    bytes    BLOB    NOT NULL,
    PRIMARY KEY (blob_id, section, start)
) STRICT;

CREATE TABLE tensors (
    position   INTEGER PRIMARY KEY AUTOINCREMENT,
    id         TEXT    NOT NULL UNIQUE,
    owner      TEXT    NOT NULL, -- empty if made without authentication
    shared     INTEGER NOT NULL DEFAULT 0,
    created_at TEXT    NOT NULL,
    blob_id    INTEGER NOT NULL UNIQUE REFERENCES blobs (id),
    summary    TEXT    NOT NULL -- JSON
) STRICT;

-- Also the queue. The long columns come last, so that reading the others is quick.
CREATE TABLE jobs (
    position        INTEGER PRIMARY KEY AUTOINCREMENT,
    id              TEXT    NOT NULL UNIQUE,
    owner           TEXT    NOT NULL,
    shared          INTEGER NOT NULL DEFAULT 0,
    kind            TEXT    NOT NULL,
    tensor_id       TEXT    NOT NULL REFERENCES tensors (id),
    fit_id          TEXT, -- not a reference: a finished analysis outlives its fit
    status          TEXT    NOT NULL CHECK (status IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')),
    memory_bytes    INTEGER NOT NULL,
    timeout_seconds INTEGER NOT NULL,
    crashes         INTEGER NOT NULL DEFAULT 0, -- how often the process died while it ran
    created_at      TEXT    NOT NULL,
    started_at      TEXT,
    finished_at     TEXT,
    blob_id         INTEGER UNIQUE REFERENCES blobs (id),
    name            TEXT,
    params          TEXT    NOT NULL, -- JSON
    outcome         TEXT    NOT NULL, -- JSON: warnings, error and timings
    CHECK ((status = 'succeeded') = (blob_id IS NOT NULL))
) STRICT;

CREATE INDEX jobs_by_status ON jobs (status, owner, position);
CREATE INDEX jobs_by_owner ON jobs (owner, started_at);
CREATE INDEX jobs_by_tensor ON jobs (tensor_id, position);

-- What each Idempotency-Key made. A row lasts as long as that does.
CREATE TABLE requests (
    owner     TEXT NOT NULL,
    key       TEXT NOT NULL,
    digest    TEXT NOT NULL, -- SHA-256 of the route and the request
    tensor_id TEXT UNIQUE REFERENCES tensors (id) ON DELETE CASCADE,
    job_id    TEXT UNIQUE REFERENCES jobs (id) ON DELETE CASCADE,
    PRIMARY KEY (owner, key),
    CHECK ((tensor_id IS NULL) != (job_id IS NULL))
) STRICT;

-- Revoked keys stay, so that revoking the last one does not open the server to all.
CREATE TABLE api_keys (
    digest     TEXT NOT NULL PRIMARY KEY, -- SHA-256 of the secret
    name       TEXT NOT NULL,
    owner      TEXT NOT NULL,
    role       TEXT NOT NULL CHECK (role IN ('read', 'write', 'admin')),
    created_at TEXT NOT NULL,
    revoked_at TEXT
) STRICT;

CREATE UNIQUE INDEX api_keys_in_use ON api_keys (name) WHERE revoked_at IS NULL;
