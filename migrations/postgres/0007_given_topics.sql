CREATE TABLE given_topics (
    job_id   TEXT   COLLATE "C" NOT NULL PRIMARY KEY REFERENCES jobs (id) ON DELETE CASCADE,
    checksum BIGINT NOT NULL,
    bytes    BYTEA  NOT NULL
);
