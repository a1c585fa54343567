-- part: answer
-- The advice comes first, then what it rests on. `plain` is the run with no deduplication.
WITH run AS MATERIALIZED (SELECT * FROM ranking WHERE study_id = ?1),
best AS (SELECT * FROM run WHERE rank = 1),
plain AS (SELECT * FROM run WHERE metadata_memory_mib IS NULL),
saver AS (SELECT * FROM run WHERE goal_met = 0 AND mean_saved_percent >= 0.1 ORDER BY rank LIMIT 1),
tie AS (SELECT count(*) AS count, group_concat(scheme, ', ') AS names
        FROM (SELECT run.scheme FROM run, best
              WHERE run.goal_met IS best.goal_met AND run.within_budget = best.within_budget
                AND run.points_behind < 0.1 ORDER BY run.rank)),
goal AS (SELECT spec -> 'baseline' AS baseline
         FROM studies WHERE id = ?1)
SELECT coalesce(
    (SELECT CASE
         WHEN goal_met = 0
         THEN format('No scheme meets the goal. %s comes nearest%s.', scheme,
                     coalesce(' (' || missed_because || ')', ''))
              || coalesce((SELECT ' The hardware misses it with no deduplication too, so lower the load'
                                  || ' (replay.speedup) or the goal before you choose a scheme.'
                           FROM plain WHERE goal_met = 0), '')
         WHEN mean_saved_percent < 0.1 AND tie.count < (SELECT count(*) FROM run)
         THEN 'No scheme both meets the goal and saves space while the workload runs.'
                            || coalesce((SELECT format(' %s would, and saves %.1f%% on average, but needs %s of memory, which is over'
                                         || ' the budget (metadata.cache).', scheme, mean_saved_percent,
                                         readable_size(metadata_memory_mib * 1048576))
                           FROM run WHERE goal_met = 1 AND mean_saved_percent >= 0.1 ORDER BY rank LIMIT 1),
                          (SELECT format(' %s comes nearest: it saves %.1f%% on average%s.', scheme,
                                         mean_saved_percent, coalesce(', but ' || missed_because, ''))
                                  || coalesce((SELECT ' Queueing apart, the largest part of its latency is ' || stage || '.'
                                               FROM stages WHERE run_id = saver.id AND work = 'foreground'
                                                 AND stage != 'queue' ORDER BY seconds DESC LIMIT 1), '')
                           FROM saver), '')
         WHEN mean_saved_percent < 0.1 THEN 'No scheme saves space while the workload runs.'
         ELSE iif(tie.count > 1, tie.names || ' tie for saving most', scheme || ' saves most')
              || iif(goal_met IS NULL, '', ' of the schemes that meet the goal')
              || format(': %.1f%% of the space on average, with a peak of %s', mean_saved_percent,
                        readable_size(peak_mib * 1048576))
              || coalesce((SELECT ' against ' || readable_size(peak_mib * 1048576) || ' with no deduplication'
                           FROM plain), '')
              || iif(tie.count > 1, format('. Of these, %s has the lowest mean latency', scheme), '')
              || coalesce('. Its p99 is ' || readable_time(latency_p99_us * 1000), '') || '.'
              || coalesce((SELECT format(' %s saves %.1f points less, with a p99 of %s.', scheme, points_behind,
                                         readable_time(latency_p99_us * 1000))
                           FROM run WHERE goal_met IS NOT 0 AND within_budget AND points_behind >= 0.1
                                      AND mean_saved_percent >= 0.8 * best.mean_saved_percent
                                      AND latency_p99_us < best.latency_p99_us / 2
                           ORDER BY latency_p99_us LIMIT 1), '')
              || coalesce((SELECT format(' It is faster than %s, but part of that may come from its placement'
                                         || ' (%s, against %s) and not from deduplication.',
                                         plain.scheme, best.placement, plain.placement)
                           FROM plain WHERE best.latency_mean_us < plain.latency_mean_us
                                        AND best.placement != plain.placement), '')
         END
         || coalesce((SELECT format(' The goal bounds p99 at %s, which is twice that with no deduplication'
                                    || ' (%s) plus 1 ms; controller.target_latency sets your own.',
                                    readable_time(baseline ->> 'bound_ns'), readable_time(baseline ->> 'p99_ns'))
                      FROM goal WHERE baseline ->> 'bound_ns' IS NOT NULL), '')
     FROM best, tie),
    'No scheme finished.') AS value;

-- part: best
SELECT scheme AS value FROM ranking WHERE study_id = ?1 AND rank = 1 AND goal_met IS NOT 0
UNION ALL SELECT NULL;

-- part: schemes
-- shown: scheme backend placement mean_saved_percent peak_mib saved_percent:final_saved_percent latency_mean_us:latency_us latency_p99_us:p99_us verdict
WITH run AS MATERIALIZED (SELECT * FROM ranking WHERE study_id = ?1)
SELECT scheme, round(saved_percent, 1) AS saved_percent, peak_mib, written_mib,
       round(latency_mean_us, 1) AS latency_mean_us, round(latency_p99_us, 1) AS latency_p99_us,
       CASE goal_met WHEN 1 THEN 'met' WHEN 0 THEN 'missed' END AS goal,
       round(metadata_memory_mib, 1) AS memory_mib, id AS run,
       round(mean_saved_percent, 1) AS mean_saved_percent, backend, placement,
       CASE WHEN goal_met = 0 THEN 'misses: ' || coalesce(missed_because, 'too slow')
            WHEN NOT within_budget
            THEN 'over the memory budget: ' || readable_size(metadata_memory_mib * 1048576)
            WHEN points_behind >= 0.1 THEN format('saves %.1f points less', points_behind)
            WHEN rank > 1 THEN 'ties, but is no faster'
            ELSE 'best' END AS verdict
FROM run ORDER BY rank;

-- part: failures
SELECT id AS run, scheme, error FROM runs WHERE study_id = ?1 AND status != 'done' ORDER BY point;
