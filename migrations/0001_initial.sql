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
    position INTEGER PRIMARY KEY AUTOINCREMENT,
    id       TEXT    NOT NULL UNIQUE,
    summary  TEXT    NOT NULL, -- JSON
    blob_id  INTEGER NOT NULL UNIQUE REFERENCES blobs (id)
) STRICT;

-- Also the queue: workers take the queued row with the lowest position.
CREATE TABLE jobs (
    position    INTEGER PRIMARY KEY AUTOINCREMENT,
    id          TEXT NOT NULL UNIQUE,
    kind        TEXT NOT NULL,
    name        TEXT,
    tensor_id   TEXT NOT NULL REFERENCES tensors (id),
    status      TEXT NOT NULL CHECK (status IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')),
    params      TEXT NOT NULL, -- JSON
    outcome     TEXT NOT NULL, -- JSON: warnings, error and timings
    created_at  TEXT NOT NULL,
    started_at  TEXT,
    finished_at TEXT,
    blob_id     INTEGER UNIQUE REFERENCES blobs (id),
    CHECK ((status = 'succeeded') = (blob_id IS NOT NULL))
) STRICT;

CREATE INDEX jobs_by_status ON jobs (status, position);
CREATE INDEX jobs_by_tensor ON jobs (tensor_id, position);
