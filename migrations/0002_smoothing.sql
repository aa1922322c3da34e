-- The default method now smooths in time unless it is told not to. Earlier jobs ran without.
UPDATE jobs SET params = json_set(params, '$.smoothing', 0)
WHERE json_valid(params) AND (kind = 'comparison' OR params ->> '$.method' = 'hosvd_em');
