-- `membership_prior` no longer follows `prior` or a `smoothing` of 0. Jobs that relied on that now
-- state the value that they ran with. The server gives a changed row its checksum again.
-- The JSON is edited as text, since one damaged row would stop a cast of them all.
UPDATE jobs
SET params = regexp_replace(
        replace(params, ',"membership_prior":null', ''),
        '"prior":([^,}]+)', '"prior":\1,"membership_prior":\1'),
    checksum = NULL
WHERE kind IN ('fit', 'rank_search', 'alignment')
  AND params LIKE '%"method":"hosvd_em"%' AND params !~ '"membership_prior":[^n]';

UPDATE jobs
SET params = regexp_replace(params, '}$', ',"membership_prior":0.1}'), checksum = NULL
WHERE kind = 'comparison' AND params ~ '"smoothing":-?0(\.0)?[,}]';
