-- part: answer
-- The best point meets the goal most often, then saves the most, then leaves the least unreclaimed.
WITH point AS (
    SELECT min(id) AS run, parameters, avg(goal_met) AS met, avg(under_goal_share) AS under,
           round(avg(space_saved_gib), 6) AS saved, avg(unreclaimed_gib_s) AS unreclaimed,
           avg(latency_mean_us) AS latency
    FROM runs WHERE study_id = ?1 AND status = 'done' GROUP BY parameters),
best AS (
    SELECT *, (SELECT group_concat(key || '=' || value, ', ') FROM json_each(parameters)) AS setting
    FROM point ORDER BY met DESC, iif(met < 1, under, 0), saved DESC, unreclaimed, latency LIMIT 1)
SELECT coalesce(
    (SELECT CASE WHEN met IS NULL THEN 'There is no goal. The point that saves most is '
                 WHEN met = 1 THEN format('%d of %d points meet the goal. The best is ',
                                          (SELECT sum(met = 1) FROM point), (SELECT count(*) FROM point))
                 ELSE 'No point meets the goal. The nearest is ' END
            || format('%s (run %d): %.4g GiB saved, mean latency %.1f us.',
                      coalesce(setting, 'the config as given'), run, saved, latency)
     FROM best),
    'No point has finished.') AS value;

-- part: runs_done
SELECT count(*) AS value FROM runs WHERE study_id = ?1 AND status = 'done';

-- part: failures
SELECT id AS run, parameters, error FROM runs WHERE study_id = ?1 AND status != 'done' ORDER BY point;
