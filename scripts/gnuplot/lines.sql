SELECT '@metric' AS heading, ?2 AS x_key, coalesce(?3, '') AS y_key,
       json_extract(spec, '$.repeats') > 1 AS has_intervals,
       min(coalesce(typeof(parameters ->> ('$."' || ?2 || '"')) IN ('integer', 'real'), 0)) AS numeric,
       EXISTS (SELECT 1 FROM json_each(spec, '$.vary') WHERE value ->> 'key' = ?2 AND value ->> 'log')
           AS logarithmic,
       iif(count(DISTINCT parameters ->> ('$."' || ?3 || '"')) BETWEEN 1 AND 8,
           count(DISTINCT coalesce(parameters ->> ('$."' || ?3 || '"'), 'null')), 0) AS series_count
FROM runs JOIN studies ON studies.id = study_id
WHERE study_id = ?1 AND kind = 'sweep' AND status = 'done' AND runs.@metric IS NOT NULL
  AND ?2 IS NOT NULL
GROUP BY study_id;

-- A line for each value of the second key, if it has at most eight. Any other keys are averaged
-- within each seed, so the interval is over seeds alone.
WITH run AS (
    SELECT parameters ->> ('$."' || ?2 || '"') AS x, parameters ->> ('$."' || ?3 || '"') AS y,
           point % (SELECT spec ->> 'repeats' FROM studies WHERE id = ?1) AS seed, runs.@metric AS value
    FROM runs WHERE study_id = ?1 AND status = 'done' AND runs.@metric IS NOT NULL),
by_seed AS (
    SELECT x, iif((SELECT count(DISTINCT y) FROM run) <= 8, y, NULL) AS series, avg(value) AS value
    FROM run GROUP BY 1, 2, seed)
SELECT dense_rank() OVER (ORDER BY series) AS line, dense_rank() OVER (ORDER BY x) AS x_rank,
       iif(typeof(x) = 'text', NULL, x) AS x, avg(value) AS mean, coalesce(ci95(value), 0) AS ci95,
       coalesce(x || '', 'null') AS x_label,
       iif(typeof(series) = 'real', format('%.3g', series), coalesce(series || '', 'null')) AS line_label
FROM by_seed GROUP BY series, x ORDER BY 1, 2;
