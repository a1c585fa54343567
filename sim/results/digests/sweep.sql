-- part: facts
-- The best point meets the goal most often, then saves the most on average, then leaves the least
-- unreclaimed. Of points that miss the goal, the nearest is under it least, then has the lowest p99.
-- The share of time is rounded, so that a run that ends a microsecond later does not win by that.
WITH idle AS MATERIALIZED (SELECT key FROM idle_keys WHERE study_id = ?1),
point AS MATERIALIZED (
    SELECT min(id) AS run, min(point) AS point, json_remove(parameters, '$.trace') AS parameters,
           config, missed_because, avg(goal_met) AS met,
           round(avg(under_goal_share), 4) AS under, avg(latency_p99_us) AS p99, round(avg(mean_saved_gib), 6) AS saved,
           avg(unreclaimed_gib_s) AS unreclaimed, avg(latency_mean_us) AS latency
    FROM runs JOIN savings ON run_id = id WHERE study_id = ?1 AND status = 'done'
    GROUP BY json_remove(parameters, '$.trace')),
placed AS (
    SELECT *, rank() OVER (ORDER BY met DESC, iif(met < 1, under, 0), iif(met < 1, p99, 0), saved DESC,
                                    unreclaimed, latency) AS place,
           (SELECT group_concat(key || '=' || iif(type IN ('true', 'false'), type,
                                                  coalesce(config ->> ('$.' || key), value, 'null')), ', ')
            FROM json_each(parameters) WHERE key NOT IN idle) AS setting
    FROM point),
best AS (SELECT *, (SELECT count(DISTINCT setting) - 1 FROM placed WHERE place = 1) AS ties
         FROM placed WHERE place = 1 ORDER BY point LIMIT 1)
SELECT run, setting, missed_because, met, saved, p99, ties, (SELECT count(*) FROM point) AS points,
       (SELECT sum(met = 1) FROM point) AS points_meeting,
       (SELECT group_concat(key, ', ') FROM idle) AS idle_keys,
       (SELECT count(DISTINCT parameters ->> 'trace') FROM runs WHERE study_id = ?1) AS traces,
       (SELECT workload ->> 'files' IS NOT NULL FROM runs WHERE id = run) AS replays_trace,
       spec ->> 'repeats' AS repeats, spec ->> 'draw_percent' AS draw_percent,
       nanoseconds(config ->> '$.replay.jitter') AS jitter_ns
FROM best, studies WHERE studies.id = ?1;

-- part: no_effect
SELECT key FROM idle_keys WHERE study_id = ?1;

-- part: runs_done
SELECT count(*) AS value FROM runs WHERE study_id = ?1 AND status = 'done';

-- part: failures
SELECT id AS run, parameters, error FROM runs WHERE study_id = ?1 AND status != 'done' ORDER BY point;
