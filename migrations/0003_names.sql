-- JSON: what users call the topics and groups. An analysis has a copy of its fit's, and so keeps them
-- if the fit is deleted.
ALTER TABLE jobs ADD COLUMN names TEXT NOT NULL DEFAULT '{}';

-- A tensor's name never changes, and a job can be shared without its tensor.
ALTER TABLE jobs ADD COLUMN tensor_name TEXT;
UPDATE jobs SET tensor_name =
    (SELECT summary ->> '$.name' FROM tensors WHERE tensors.id = jobs.tensor_id AND json_valid(summary));

CREATE INDEX jobs_by_fit ON jobs (fit_id, position) WHERE fit_id IS NOT NULL;
