-- part: answer
-- The best point meets the goal most often, then saves the most on average, then leaves the least
-- unreclaimed. Of points that miss the goal, the nearest is under it least, then has the lowest p99.
WITH idle AS MATERIALIZED (SELECT key FROM idle_keys WHERE study_id = ?1),
point AS MATERIALIZED (
    SELECT min(id) AS run, min(point) AS point, parameters, config, missed_because, avg(goal_met) AS met,
           avg(under_goal_share) AS under, avg(latency_p99_us) AS p99, round(avg(mean_saved_gib), 6) AS saved,
           avg(unreclaimed_gib_s) AS unreclaimed, avg(latency_mean_us) AS latency
    FROM runs JOIN savings ON run_id = id WHERE study_id = ?1 AND status = 'done' GROUP BY parameters),
placed AS (
    SELECT *, rank() OVER (ORDER BY met DESC, iif(met < 1, under, 0), iif(met < 1, p99, 0), saved DESC,
                                    unreclaimed, latency) AS place,
           (SELECT group_concat(key || '=' || coalesce(config ->> ('$.' || key), value, 'null'), ', ')
            FROM json_each(parameters) WHERE key NOT IN idle) AS setting
    FROM point),
best AS (SELECT *, (SELECT count(DISTINCT setting) - 1 FROM placed WHERE place = 1) AS ties
         FROM placed WHERE place = 1 ORDER BY point LIMIT 1)
SELECT coalesce(
    (SELECT coalesce((SELECT group_concat(key, ', ') || ' had no effect. ' FROM idle), '')
            || CASE WHEN setting IS NULL AND EXISTS (SELECT 1 FROM idle)
                    THEN 'Every point gives the same result'
                         || CASE WHEN met IS NULL THEN '' WHEN met = 1 THEN ', and meets the goal'
                                 ELSE ', and misses the goal' END
                    ELSE CASE WHEN met IS NULL THEN 'There is no goal. The point that saves most is '
                              WHEN met = 1 THEN format('%d of %d points meet the goal. The best is ',
                                                       (SELECT sum(met = 1) FROM point), (SELECT count(*) FROM point))
                              ELSE 'No point meets the goal. The nearest is ' END
                         || format('%s (run %d)', coalesce(setting, 'the config as given'), run)
                         || iif(ties > 0, format(', which ties with %d more', ties), '') END
            || format(': %s saved on average', readable_size(saved * 1073741824))
            || coalesce(', p99 ' || readable_time(p99 * 1000), '') || coalesce('; ' || missed_because, '') || '.'
     FROM best),
    'No point has finished.') AS value;

-- part: no_effect
SELECT key FROM idle_keys WHERE study_id = ?1;

-- part: runs_done
SELECT count(*) AS value FROM runs WHERE study_id = ?1 AND status = 'done';

-- part: failures
SELECT id AS run, parameters, error FROM runs WHERE study_id = ?1 AND status != 'done' ORDER BY point;
