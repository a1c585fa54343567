-- part: facts
SELECT changes.*, change AS what, kind = 'remedy' AS is_remedy, tail_causes, tail,
       (SELECT latency_p99_us FROM changes WHERE study_id = ?1 AND kind = 'both') AS p99_with_both_us
FROM changes JOIN runs USING (id) WHERE changes.study_id = ?1 AND kind != 'both'
ORDER BY kind != 'given', changes.latency_p99_us, changes.point;

-- part: tail_causes
SELECT cause, round(100 * share, 1) AS share_percent FROM tail_causes JOIN runs ON id = run_id
WHERE study_id = ?1 AND point = 0 AND share >= 0.0005 ORDER BY rank;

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
       CASE goal_met WHEN 1 THEN 'met' WHEN 0 THEN 'missed' END AS goal, settings AS "set"
FROM changes WHERE study_id = ?1 AND kind IN ('given', 'remedy')
ORDER BY kind != 'given', latency_p99_us, shortfall_ops, mean_saved_percent DESC, point;

-- part: faster_parts
SELECT change AS part, settings AS "set" FROM changes WHERE study_id = ?1 AND kind = 'part'
ORDER BY latency_p99_us, shortfall_ops, point;

-- part: failures
SELECT id AS run, parameters ->> 'change' AS change, error FROM runs WHERE study_id = ?1 AND status != 'done'
ORDER BY point;
