-- part: facts
-- `lowest_ratio` and `highest_ratio` are of a change's p99 to that of the config as given, over its seeds.
WITH run AS MATERIALIZED (
    SELECT changes.*, parameters, iops, offline_seconds, end_to_end_write_amplification, scheme, tail,
           flush_latency_p99_us, config ->> 'seed' AS seed,
           coalesce(parameters ->> 'of', changes.point) AS original
    FROM changes JOIN runs USING (id) WHERE changes.study_id = ?1),
spread AS (
    SELECT run.original, count(*) AS seeds, min(run.latency_p99_us / given.latency_p99_us) AS lowest_ratio,
           max(run.latency_p99_us / given.latency_p99_us) AS highest_ratio
    FROM run JOIN run given ON given.original = 0 AND given.seed = run.seed
    WHERE 'held_inline' NOT IN (run.kind, given.kind) GROUP BY run.original)
SELECT run.*, seeds, lowest_ratio, highest_ratio, parameters ->> 'cost' AS cost, parameters ->> 'is_risky' AS is_risky,
       parameters ->> 'origin' AS removed_origin, scheme = 'hiods' AS can_be_held_inline,
       (SELECT latency_p99_us FROM run held WHERE kind = 'held_inline' AND original = run.point) AS p99_held_inline_us,
       (SELECT latency_p99_us FROM run WHERE kind = 'both') AS p99_with_both_us
FROM run JOIN spread USING (original) WHERE kind IN ('given', 'part', 'remedy', 'removal')
ORDER BY kind != 'given', latency_p99_us, point;

-- part: tail_causes
-- hidden: people see the origins.
SELECT cause, round(100 * share, 1) AS share_percent FROM tail_causes JOIN runs ON id = run_id
WHERE study_id = ?1 AND point = 0 AND share >= 0.0005 ORDER BY rank;

-- part: origins
-- shown: origin cause share_percent latency_p99_us?:p99_without_it_us
SELECT item.value ->> 'origin' AS origin, item.value ->> 'cause' AS cause,
       round(100 * (item.value ->> 'share'), 1) AS share_percent,
       -- A run in which the origin keeps over half of its time is not one without it.
       iif(EXISTS (SELECT 1 FROM json_each(removal.tail, '$.origins') AS kept
                   WHERE kept.value ->> 'origin' = item.value ->> 'origin'
                     AND 2 * (kept.value ->> 'share') * removal.latency_p99_us
                         > (item.value ->> 'share') * given.latency_p99_us),
           NULL, removal.latency_p99_us) AS latency_p99_us,
       removal.parameters ->> 'set' AS "set"
FROM runs given, json_each(given.tail, '$.origins') AS item
LEFT JOIN runs removal ON removal.study_id = ?1 AND removal.parameters ->> 'origin' = item.value ->> 'origin'
WHERE given.study_id = ?1 AND given.point = 0 AND item.value ->> 'share' >= 0.0005 ORDER BY item.key;

-- part: parts
-- shown: change:twice_as_fast latency_p99_us:p99_us shortfall_ops mean_saved_percent goal basis
SELECT id AS run, change, latency_p99_us, shortfall_ops, mean_saved_percent,
       CASE goal_met WHEN 1 THEN 'met' WHEN 0 THEN 'missed' END AS goal,
       iif(kind = 'part', iif(fitted_keys IS NULL, 'given', 'fitted'), NULL) AS basis, fitted_keys, settings AS "set"
FROM changes WHERE study_id = ?1 AND kind IN ('given', 'part')
ORDER BY kind != 'given', latency_p99_us, shortfall_ops, point;

-- part: remedies
-- shown: change latency_p99_us:p99_us shortfall_ops mean_saved_percent metadata_memory_mib:memory_mib goal set
SELECT id AS run, change, latency_p99_us, shortfall_ops, mean_saved_percent, metadata_memory_mib,
       CASE goal_met WHEN 1 THEN 'met' WHEN 0 THEN 'missed' END AS goal, settings AS "set",
       (SELECT parameters ->> 'cost' FROM runs WHERE runs.id = changes.id) AS cost
FROM changes WHERE study_id = ?1 AND kind IN ('given', 'remedy')
ORDER BY kind != 'given', latency_p99_us, shortfall_ops, mean_saved_percent DESC, point;

-- part: costs
SELECT parameters ->> 'change' AS change, parameters ->> 'cost' AS cost FROM runs
WHERE study_id = ?1 AND status = 'done' AND cost IS NOT NULL ORDER BY latency_p99_us, point;

-- part: faster_parts
SELECT change AS part, settings AS "set" FROM changes WHERE study_id = ?1 AND kind = 'part'
ORDER BY latency_p99_us, shortfall_ops, point;

-- part: failures
SELECT id AS run, parameters ->> 'change' AS change, error FROM runs WHERE study_id = ?1 AND status != 'done'
ORDER BY point;
