SELECT '@metric' AS heading, ?2 AS x_key, ?3 AS y_key, 4.6 AS tall,
       min(runs.@metric) AS least, max(runs.@metric) AS most,
       count(DISTINCT parameters ->> ('$."' || ?2 || '"')) AS x_count,
       count(DISTINCT parameters ->> ('$."' || ?3 || '"')) AS y_count
FROM runs JOIN studies ON studies.id = study_id
WHERE study_id = ?1 AND kind = 'sweep' AND status = 'done' AND runs.@metric IS NOT NULL
  AND ?3 IS NOT NULL
GROUP BY study_id;

-- A cell for each pair of values, in order, holding the mean over any other keys and seeds.
WITH cell AS (
    SELECT parameters ->> ('$."' || ?2 || '"') AS x, parameters ->> ('$."' || ?3 || '"') AS y,
           avg(runs.@metric) AS mean
    FROM runs WHERE study_id = ?1 AND status = 'done' AND runs.@metric IS NOT NULL GROUP BY 1, 2)
SELECT dense_rank() OVER (ORDER BY x) AS x_rank, dense_rank() OVER (ORDER BY y) AS y_rank, mean,
       iif(typeof(x) = 'real', format('%.3g', x), coalesce(x || '', 'null')) AS x_label,
       iif(typeof(y) = 'real', format('%.3g', y), coalesce(y || '', 'null')) AS y_label
FROM cell;
