-- part: facts
-- A row for each point, over all its traces and seeds. sweep_digest.c adds its means, and chooses the best.
WITH idle AS MATERIALIZED (SELECT key FROM idle_keys WHERE study_id = ?1),
point AS MATERIALIZED (
    SELECT id AS run, min(point) AS point, json_remove(parameters, '$.trace') AS parameters, config,
           missed_because, avg(mean_saved_gib) AS mean_saved_gib, avg(mean_saved_percent) AS percent,
           avg(goal_met) IS 1.0 AS meets, avg(shortfall_ops) AS shortfall,
           count(DISTINCT latency_mean_us) AS outcomes, count(DISTINCT parameters) AS seed_groups,
           workload ->> 'files' IS NOT NULL AS replays_trace
    FROM runs JOIN savings ON run_id = id WHERE study_id = ?1 AND status = 'done'
    GROUP BY json_remove(parameters, '$.trace')),
unlike AS MATERIALIZED (
    SELECT min(requests) AS fewest, max(requests) AS most FROM runs WHERE study_id = ?1 AND status = 'done'
    GROUP BY parameters ->> 'trace', config ->> 'seed' ORDER BY most - fewest DESC LIMIT 1)
SELECT run, missed_because, mean_saved_gib, replays_trace,
       -- As in a comparison, a saving within a tenth of a point of the leader's is a tie.
       round(min(-0.1, percent - max(percent) OVER (PARTITION BY meets)), 6) AS saving_merit,
       max(outcomes > seed_groups) OVER () AS repeats_differ, min(shortfall) OVER () AS least_shortfall_ops,
       (SELECT group_concat(key || '=' || iif(type IN ('true', 'false'), type,
                                              coalesce(config ->> ('$.' || key), value, 'null')), ', ')
        FROM json_each(parameters) WHERE key NOT IN idle) AS setting,
       (SELECT count(DISTINCT parameters ->> 'trace') FROM runs WHERE study_id = ?1) AS traces,
       spec ->> 'repeats' AS repeats, spec ->> 'draw_percent' AS draw_percent,
       nanoseconds(config ->> '$.replay.jitter') AS jitter_ns, fewest AS fewest_requests, most AS most_requests
FROM point, unlike, studies WHERE studies.id = ?1 ORDER BY point;

-- part: runs_done
SELECT count(*) AS value FROM runs WHERE study_id = ?1 AND status = 'done';

-- part: failures
SELECT id AS run, parameters, error FROM runs WHERE study_id = ?1 AND status != 'done' ORDER BY point;
