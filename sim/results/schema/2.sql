-- Version 2 of the results database. The runs of version 1 have null in the new columns.

ALTER TABLE runs ADD COLUMN flushes INTEGER;
ALTER TABLE runs ADD COLUMN flush_latency_mean_us REAL;
ALTER TABLE runs ADD COLUMN flush_latency_p99_us REAL;
ALTER TABLE runs ADD COLUMN mean_physical_blocks REAL;
ALTER TABLE runs ADD COLUMN mean_logical_blocks REAL;
ALTER TABLE runs ADD COLUMN missed_because TEXT;
ALTER TABLE runs ADD COLUMN backend TEXT;
ALTER TABLE runs ADD COLUMN placement TEXT;
ALTER TABLE runs ADD COLUMN build TEXT;
ALTER TABLE claims ADD COLUMN direction_holds INTEGER;
ALTER TABLE claims ADD COLUMN magnitude_holds INTEGER;
ALTER TABLE claims ADD COLUMN role TEXT;

-- The space that a run saved on average while its workload ran. For a run of version 1 it is
-- estimated from the samples.
CREATE VIEW savings AS
SELECT id AS run_id, coalesce(100.0 * (logical - physical) / logical, 0) AS mean_saved_percent,
       coalesce(logical - physical, 0) * block_size / 1073741824.0 AS mean_saved_gib
FROM (SELECT id, config ->> 'block_size' AS block_size,
             coalesce(mean_physical_blocks, (SELECT total(samples.physical_blocks * dt_s) / total(dt_s)
                                             FROM samples WHERE run_id = id)) AS physical,
             coalesce(mean_logical_blocks, (SELECT total(samples.logical_blocks * dt_s) / total(dt_s)
                                            FROM samples WHERE run_id = id)) AS logical
      FROM runs);

-- A comparison's runs from best to worst. Those that meet the goal go by the space that they save
-- on average, where a tenth of a point behind the leader is a tie that latency breaks. Those that
-- miss it go by how near they come.
DROP VIEW ranking;
CREATE VIEW ranking AS
SELECT id, study_id, point, scheme, goal_met, shortfall_ops, latency_mean_us, latency_p99_us,
       saved_percent, peak_mib, written_mib, metadata_memory_mib, within_budget,
       row_number() OVER (
           PARTITION BY study_id
           ORDER BY goal_met DESC, within_budget DESC, iif(goal_met = 0, shortfall_ops, 0),
                    iif(goal_met = 0, latency_p99_us, 0), max(0.1, points_behind), latency_mean_us, point
       ) AS rank,
       mean_saved_percent, points_behind, backend, placement, missed_because
FROM (SELECT *, max(mean_saved_percent) OVER (PARTITION BY study_id, goal_met, within_budget)
                    - mean_saved_percent AS points_behind
      FROM (SELECT runs.id, study_id, point, scheme, goal_met, shortfall_ops, latency_mean_us,
                   latency_p99_us, metadata_memory_mib, mean_saved_percent, backend, placement,
                   missed_because,
                   coalesce(100 - 100.0 * physical_blocks / logical_blocks, 0) AS saved_percent,
                   peak_physical_blocks * (config ->> 'block_size') / 1048576.0 AS peak_mib,
                   (SELECT total(blocks) FROM device_io WHERE run_id = runs.id AND op = 'write')
                       * (config ->> 'block_size') / 1048576.0 AS written_mib,
                   coalesce(metadata_memory_mib, 0) <= 1.01 * (spec ->> 'budget') / 1048576.0 AS within_budget
            FROM studies JOIN runs ON study_id = studies.id JOIN savings ON savings.run_id = runs.id
            WHERE kind = 'compare' AND status = 'done'));

-- A tuning's runs from best to worst. `excess` is the shortfall beyond that of the reference run.
-- A run is `allowed` if that is small enough, and its p99 is within any bound on latency.
DROP VIEW tuning;
CREATE VIEW tuning AS
SELECT id, study_id, point, parameters, shortfall_ops, unreclaimed_gib_s, excess, allowed,
       row_number() OVER (PARTITION BY study_id
                          ORDER BY allowed DESC, iif(allowed, unreclaimed_gib_s, over_bound),
                                   iif(allowed, 0, excess), point) AS rank
FROM (SELECT *, over_bound = 0 AND excess <= allowance AS allowed
      FROM (SELECT tried.id, tried.study_id, tried.point, tried.parameters, tried.shortfall_ops,
                   tried.unreclaimed_gib_s,
                   coalesce(max(0, tried.shortfall_ops - reference.shortfall_ops), 0) AS excess,
                   (spec ->> 'allowance') * reference.requests AS allowance,
                   coalesce(max(0, tried.latency_p99_us - (spec ->> 'target_latency_us')), 0) AS over_bound
            FROM studies
            JOIN runs tried ON tried.study_id = studies.id AND tried.point != 1 AND tried.status = 'done'
            JOIN runs reference ON reference.study_id = studies.id AND reference.point = 1
            WHERE kind = 'tune'));

-- The keys that a study varied to no effect: runs that differ in such a key alone have the same
-- results. Where no two runs differ in one key alone, that takes all runs of a seed to be the same.
CREATE VIEW idle_keys AS
WITH outcome AS (
    SELECT study_id, parameters, config ->> 'seed' AS seed,
           json_array(status, requests, physical_blocks, peak_physical_blocks, mean_physical_blocks,
                      device_blocks_written, metadata_memory_mib, sim_seconds, latency_mean_us,
                      latency_p99_us, flush_latency_mean_us, goal_met, shortfall_ops,
                      unreclaimed_gib_s) AS results
    FROM runs WHERE parameters IS NOT NULL),
alike AS (
    SELECT study_id, key, alone, count(DISTINCT quote(value)) AS settings, count(DISTINCT results) AS outcomes
    FROM outcome, json_each(parameters), (SELECT 1 AS alone UNION ALL SELECT 0)
    GROUP BY study_id, key, alone, iif(key = 'seed', NULL, seed),
             iif(alone, json_remove(parameters, '$."' || key || '"'), NULL))
SELECT DISTINCT study_id, key FROM alike
GROUP BY study_id, key, alone HAVING max(settings) > 1 AND max(outcomes) = 1;

-- The runs of `reproduce controllers`. A case is one load on one platform. Shortfall is avoidable
-- beyond that of the case's `inline` or `reference` run, whichever is less.
CREATE VIEW controller_runs AS
SELECT id, study_id, parameters ->> 'case' AS number, parameters ->> 'load' AS load, parameters ->> 'role' AS role,
       parameters ->> 'hardware' AS hardware, backend, parameters ->> 'policy' AS policy, requests, shortfall_ops,
       max(0, shortfall_ops - min(iif(parameters ->> 'policy' IN ('inline', 'reference'), shortfall_ops, NULL))
                              OVER one_case) AS avoidable_ops,
       latency_p99_us, (config ->> '$.controller.target_latency') AS target_latency,
       coalesce(missed_because, '') LIKE '%p99%' AS misses_p99, coalesce(unreclaimed_gib_s, 0) AS unreclaimed_gib_s,
       max(parameters ->> '$.bound.shortfall_ops') OVER one_case AS bound_ops,
       max(parameters ->> '$.bound.unreclaimed_gib_s') OVER one_case AS bound_gib_s
FROM runs WHERE study_id IN (SELECT id FROM studies WHERE kind = 'controllers')
WINDOW one_case AS (PARTITION BY study_id, parameters ->> 'case');
