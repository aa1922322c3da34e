-- CRC-32 of what describes a tensor or a job. Names change on their own, and so have their own. The
-- server fills in any that is null when it starts, so whatever edits a row by hand sets them to null.
ALTER TABLE tensors ADD COLUMN checksum INTEGER;
ALTER TABLE jobs ADD COLUMN checksum INTEGER;
ALTER TABLE jobs ADD COLUMN names_checksum INTEGER;

CREATE INDEX tensors_unsealed ON tensors (position) WHERE checksum IS NULL;
CREATE INDEX jobs_unsealed ON jobs (position) WHERE checksum IS NULL;
