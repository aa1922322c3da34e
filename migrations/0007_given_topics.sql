-- A job's copy of what its `topics_from` named, which may be a file, or a fit that is deleted before
-- the job has run.
CREATE TABLE given_topics (
    job_id   TEXT    NOT NULL PRIMARY KEY REFERENCES jobs (id) ON DELETE CASCADE,
    checksum INTEGER NOT NULL, -- CRC-32
    bytes    BLOB    NOT NULL  -- JSON
) STRICT;
