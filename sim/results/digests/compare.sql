-- part: facts
SELECT ranking.*, spec ->> '$.baseline.p99_ns' AS plain_p99_ns, spec ->> '$.baseline.bound_ns' AS bound_ns,
       spec ->> '$.config.metadata.tables' = 'in-backend' AS shares_backend,
       tail ->> '$.origins[0].origin' AS origin, tail ->> '$.origins[0].share' AS share
FROM ranking JOIN studies ON studies.id = ranking.study_id JOIN runs ON runs.id = ranking.id
WHERE ranking.study_id = ?1 ORDER BY rank;

-- part: best
SELECT scheme AS value FROM ranking WHERE study_id = ?1 AND rank = 1 AND goal_met IS NOT 0 AND within_budget
UNION ALL SELECT NULL;

-- part: schemes
-- shown: scheme backend placement compression? mean_saved_percent? peak_mib saved_percent:final_saved_percent latency_mean_us?:latency_us latency_p99_us?:p99_us deciding_shortfall_ops?:shortfall_ops
WITH run AS MATERIALIZED (SELECT * FROM ranking WHERE study_id = ?1)
SELECT scheme, round(saved_percent, 1) AS saved_percent, peak_mib, written_mib,
       round(latency_mean_us, 1) AS latency_mean_us, round(latency_p99_us, 1) AS latency_p99_us,
       CASE goal_met WHEN 1 THEN 'met' WHEN 0 THEN 'missed' END AS goal,
       round(metadata_memory_mib, 1) AS memory_mib, id AS run,
       iif(is_scan, NULL, round(mean_saved_percent, 1)) AS mean_saved_percent, backend, placement, compression,
       shortfall_ops,
       -- Where no scheme that saves space meets the goal, the nearest is chosen by its shortfall.
       iif(EXISTS (SELECT 1 FROM run WHERE goal_met IS NOT 0 AND mean_saved_percent >= 0.1) OR
           NOT EXISTS (SELECT 1 FROM run WHERE goal_met = 0), NULL, shortfall_ops) AS deciding_shortfall_ops
FROM run ORDER BY rank;

-- part: times
SELECT group_concat(scheme, ', ') AS schemes, details ->> 'times_checked_against' AS checked_against
FROM runs WHERE study_id = ?1 AND latency_mean_us IS NOT NULL AND checked_against IS NOT NULL
GROUP BY checked_against ORDER BY min(point);

-- part: failures
SELECT id AS run, scheme, error FROM runs WHERE study_id = ?1 AND status != 'done' ORDER BY point;
