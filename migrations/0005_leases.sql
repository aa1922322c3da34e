-- A running job is leased to one worker. Only that worker, in that attempt, may say how it ended.
ALTER TABLE jobs ADD COLUMN worker TEXT;
ALTER TABLE jobs ADD COLUMN attempt INTEGER NOT NULL DEFAULT 0;
ALTER TABLE jobs ADD COLUMN lease_ends INTEGER; -- milliseconds since 1970, by the database's clock

-- Its progress, where other processes need to see it.
ALTER TABLE jobs ADD COLUMN stage TEXT;
ALTER TABLE jobs ADD COLUMN fraction REAL;

-- So that the next job that fits is found without reading any row.
DROP INDEX jobs_by_status;
CREATE INDEX jobs_by_status ON jobs (status, owner, position, memory_bytes);
