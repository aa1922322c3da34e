-- `membership_prior` no longer follows `prior` or a `smoothing` of 0. Jobs that relied on that now
-- state the value that they ran with. The server gives a changed row its checksum again.
UPDATE jobs
SET params = json_set(params, '$.membership_prior', params -> '$.prior'), checksum = NULL
WHERE json_valid(params) AND kind IN ('fit', 'rank_search', 'alignment')
  AND params ->> '$.method' = 'hosvd_em' AND params ->> '$.membership_prior' IS NULL;

UPDATE jobs
SET params = json_set(params, '$.membership_prior', 0.1), checksum = NULL
WHERE json_valid(params) AND kind = 'comparison' AND params ->> '$.smoothing' = 0;
