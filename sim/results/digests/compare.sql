-- part: answer
SELECT coalesce(
    (SELECT CASE WHEN goal_met IS NULL THEN format('There is no goal. %s saves most', scheme)
                 WHEN goal_met THEN format('%s saves most of the schemes that meet the goal', scheme)
                 ELSE format('No scheme meets the goal. %s comes nearest', scheme) END
            || format(': %.1f%% of the space, at a mean latency of %.0f us.', saved_percent, latency_mean_us)
            || coalesce((SELECT ' The same space is saved, more slowly, by ' || group_concat(scheme, ', ') || '.'
                         FROM ranking WHERE study_id = ?1 AND rank > 1 AND goal_met IS best.goal_met
                           AND goal_met IS NOT 0 AND saved_percent = best.saved_percent AND within_budget), '')
            || coalesce((SELECT ' Over the memory budget: ' || group_concat(scheme, ', ') || '.'
                         FROM ranking WHERE study_id = ?1 AND NOT within_budget), '')
     FROM ranking best WHERE study_id = ?1 AND rank = 1),
    'No scheme finished.') AS value;

-- part: best
SELECT scheme AS value FROM ranking WHERE study_id = ?1 AND rank = 1 AND goal_met IS NOT 0
UNION ALL SELECT NULL;

-- part: schemes
SELECT scheme, round(saved_percent, 1) AS saved_percent, peak_mib, written_mib,
       round(latency_mean_us, 1) AS latency_mean_us, round(latency_p99_us, 1) AS latency_p99_us,
       CASE goal_met WHEN 1 THEN 'met' WHEN 0 THEN 'missed' END AS goal,
       round(metadata_memory_mib, 1) AS memory_mib, id AS run
FROM ranking WHERE study_id = ?1 ORDER BY rank;

-- part: failures
SELECT id AS run, scheme, error FROM runs WHERE study_id = ?1 AND status != 'done' ORDER BY point;
