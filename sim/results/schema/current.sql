-- The results database, as a new one is created; docs/results.md describes it. Each numbered file of this
-- folder migrates a database from the version before, and never changes once it is released. A test holds
-- the two ways to the same schema, so a new column goes last in its table.

CREATE TABLE studies (
    id INTEGER PRIMARY KEY,
    uid TEXT NOT NULL UNIQUE,
    kind TEXT NOT NULL,
    spec TEXT NOT NULL,
    stored_at TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%SZ', 'now'))
);

CREATE TABLE runs (
    id INTEGER PRIMARY KEY,
    uid TEXT NOT NULL UNIQUE DEFAULT (lower(hex(randomblob(16)))),
    study_id INTEGER REFERENCES studies,
    point INTEGER,
    parameters TEXT,
    status TEXT NOT NULL CHECK (status IN ('done', 'failed', 'interrupted')),
    error TEXT,
    label TEXT,
    scheme TEXT NOT NULL,
    stored_at TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%SZ', 'now')),

    requests INTEGER,
    blocks_written INTEGER,
    blocks_read INTEGER,
    logical_blocks INTEGER,
    physical_blocks INTEGER,
    peak_physical_blocks INTEGER,
    duplicate_blocks_inline INTEGER,
    duplicate_blocks_offline INTEGER,
    device_blocks_written INTEGER,
    space_saved_gib REAL,
    dedup_ratio REAL,
    blocks_trimmed INTEGER,
    removed_write_share REAL,
    read_amplification REAL,
    metadata_memory_mib REAL,
    sim_seconds REAL,
    iops REAL,
    throughput_mib_s REAL,
    latency_mean_us REAL,
    latency_p50_us REAL,
    latency_p99_us REAL,
    read_latency_mean_us REAL,
    write_latency_mean_us REAL,
    max_lag_s REAL,
    mode_switches INTEGER,
    peak_dirty_blocks INTEGER,
    goal_met INTEGER,
    under_goal_share REAL,
    shortfall_ops REAL,
    settling_s REAL,
    overshoot REAL,
    unreclaimed_gib_s REAL,
    cache_hit_blocks INTEGER,
    cache_absorbed_blocks INTEGER,

    details TEXT NOT NULL,
    driver TEXT NOT NULL CHECK (driver IN ('replay', 'live')),
    device TEXT,
    linked_uid TEXT,
    checked INTEGER NOT NULL,
    wall_seconds REAL NOT NULL,
    version TEXT NOT NULL,
    warnings TEXT NOT NULL,
    workload TEXT,
    config TEXT NOT NULL,

    flushes INTEGER,
    flush_latency_mean_us REAL,
    flush_latency_p99_us REAL,
    mean_physical_blocks REAL,
    mean_logical_blocks REAL,
    missed_because TEXT,
    backend TEXT,
    placement TEXT,
    build TEXT,
    blocks_written_inline INTEGER,
    blocks_written_offline INTEGER,
    offline_seconds REAL,
    per_write_mode_changes INTEGER,
    flash_write_amplification REAL,
    end_to_end_write_amplification REAL,
    table_entries INTEGER,
    tail_causes TEXT,
    tail TEXT,
    goal TEXT,
    latency_p999_us REAL,
    read_latency_p99_us REAL,
    read_latency_p999_us REAL,
    write_latency_p99_us REAL,
    write_latency_p999_us REAL,
    fairness_index REAL,
    drain_saved_gib REAL
);
CREATE INDEX runs_by_study ON runs (study_id, point);

CREATE TABLE samples (
    run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    t_s REAL NOT NULL,
    dt_s REAL NOT NULL,
    mode TEXT,
    iops REAL,
    target_iops REAL,
    engine_iops REAL,
    background_iops REAL,
    delay_ns INTEGER,
    dirty_blocks INTEGER,
    logical_blocks INTEGER,
    physical_blocks INTEGER,
    offline_s REAL,
    blocks_inline INTEGER,
    blocks_offline INTEGER,
    p50_us REAL,
    p99_us REAL,
    p999_us REAL,
    read_bytes_s REAL,
    write_bytes_s REAL
);
CREATE INDEX samples_by_run ON samples (run_id);

CREATE TABLE series (
    run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    t_s REAL NOT NULL,
    name TEXT NOT NULL,
    value REAL
);
CREATE INDEX series_by_run ON series (run_id);

CREATE TABLE latencies (
    run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    op TEXT NOT NULL,
    low_ns INTEGER NOT NULL,
    high_ns INTEGER NOT NULL,
    count INTEGER NOT NULL
);
CREATE INDEX latencies_by_run ON latencies (run_id);

CREATE TABLE switches (
    run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    t_s REAL NOT NULL,
    mode TEXT NOT NULL,
    reason TEXT NOT NULL
);
CREATE INDEX switches_by_run ON switches (run_id);

CREATE TABLE stages (
    run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    work TEXT NOT NULL,
    stage TEXT NOT NULL,
    seconds REAL NOT NULL
);
CREATE INDEX stages_by_run ON stages (run_id);

CREATE TABLE device_io (
    run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    cause TEXT NOT NULL,
    op TEXT NOT NULL,
    operations INTEGER NOT NULL,
    blocks INTEGER NOT NULL
);
CREATE INDEX device_io_by_run ON device_io (run_id);

CREATE TABLE streams (
    run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    stream INTEGER NOT NULL,
    name TEXT NOT NULL,
    requests INTEGER NOT NULL,
    blocks_written INTEGER NOT NULL,
    blocks_read INTEGER NOT NULL,
    duplicate_blocks_inline INTEGER,
    latency_mean_us REAL,
    latency_p99_us REAL
);
CREATE INDEX streams_by_run ON streams (run_id);

CREATE TABLE comparisons (
    run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    metric TEXT NOT NULL,
    published REAL NOT NULL,
    simulated REAL,
    role TEXT NOT NULL
);

CREATE TABLE claims (
    study_id INTEGER NOT NULL REFERENCES studies ON DELETE CASCADE,
    claim TEXT NOT NULL,
    published REAL,
    low REAL,
    high REAL,
    simulated REAL NOT NULL,
    holds INTEGER NOT NULL,
    direction_holds INTEGER,
    magnitude_holds INTEGER,
    role TEXT
);

-- The latency of the slowest request that was issued in each stretch of time, by cause.
CREATE TABLE slowest (
    run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    from_s REAL NOT NULL,
    to_s REAL NOT NULL,
    cpu_us REAL NOT NULL,
    hash_us REAL NOT NULL,
    metadata_us REAL NOT NULL,
    device_us REAL NOT NULL,
    flush_us REAL NOT NULL,
    background_us REAL NOT NULL,
    cache_us REAL NOT NULL,
    gathering_us REAL NOT NULL
);
CREATE INDEX slowest_by_run ON slowest (run_id);

-- Other programs leave foreign keys off, and a deleted run's id is used again.
CREATE TRIGGER delete_run AFTER DELETE ON runs BEGIN
    DELETE FROM samples WHERE run_id = old.id;
    DELETE FROM series WHERE run_id = old.id;
    DELETE FROM latencies WHERE run_id = old.id;
    DELETE FROM switches WHERE run_id = old.id;
    DELETE FROM stages WHERE run_id = old.id;
    DELETE FROM device_io WHERE run_id = old.id;
    DELETE FROM streams WHERE run_id = old.id;
    DELETE FROM comparisons WHERE run_id = old.id;
END;

CREATE TRIGGER delete_slowest AFTER DELETE ON runs BEGIN
    DELETE FROM slowest WHERE run_id = old.id;
END;

CREATE VIEW details AS
SELECT runs.id AS run_id, detail.key AS name, detail.value AS value
FROM runs, json_each(runs.details) AS detail;

CREATE VIEW parameters AS
SELECT runs.id AS run_id, study_id, parameter.key AS key, parameter.value AS value
FROM runs, json_each(runs.parameters) AS parameter;

CREATE VIEW latency_cdf AS
SELECT run_id, op, high_ns,
       1.0 * sum(count) OVER (PARTITION BY run_id, op ORDER BY high_ns)
           / sum(count) OVER (PARTITION BY run_id, op) AS share
FROM latencies;

-- A stretch in one mode. The first is in the mode that the first switch left, or with no switch in
-- that of the samples. Where the mode was chosen write by write, each sample is divided in two by its
-- time in each mode.
CREATE VIEW mode_spans AS
SELECT run_id, mode, t_s AS from_s,
       coalesce(lead(t_s) OVER (PARTITION BY run_id ORDER BY t_s),
                (SELECT max(t_s) FROM samples WHERE samples.run_id = starts.run_id)) AS to_s
FROM (SELECT run_id, t_s, mode FROM switches
      UNION ALL
      SELECT id, 0.0,
             coalesce((SELECT iif(mode = 'inline', 'offline', 'inline') FROM switches
                       WHERE run_id = id ORDER BY t_s LIMIT 1),
                      (SELECT mode FROM samples WHERE run_id = id LIMIT 1))
      FROM runs) AS starts
WHERE run_id NOT IN (SELECT id FROM runs WHERE per_write_mode_changes > 0)
UNION ALL
SELECT run_id, 'inline', t_s - dt_s, t_s - offline_s FROM samples JOIN runs ON id = run_id
WHERE per_write_mode_changes > 0 AND offline_s < dt_s
UNION ALL
SELECT run_id, 'offline', t_s - offline_s, t_s FROM samples JOIN runs ON id = run_id
WHERE per_write_mode_changes > 0 AND offline_s > 0;

CREATE VIEW traces AS
SELECT runs.id AS run_id,
       json_extract(file.value, '$.path') AS path,
       json_extract(file.value, '$.bytes') AS bytes,
       json_extract(file.value, '$.xxh3') AS xxh3
FROM runs, json_each(runs.workload, '$.files') AS file;

-- The points that no other of the same study and trace beats on both of those means.
CREATE VIEW front AS
SELECT id, study_id, parameters, shortfall_ops, unreclaimed_gib_s
FROM (SELECT *, min(unreclaimed_gib_s) OVER (PARTITION BY study_id, parameters ->> 'trace'
                                             ORDER BY shortfall_ops, unreclaimed_gib_s
                                             GROUPS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS before
      FROM point_means)
WHERE before IS NULL OR unreclaimed_gib_s < before;

-- A tuning's runs from best to worst. `excess` is the shortfall beyond that of the reference run.
-- A run is `allowed` if that is small enough, and its p99 is within any bound on latency.
CREATE VIEW tuning AS
SELECT id, study_id, point, parameters, shortfall_ops, unreclaimed_gib_s, excess, allowed,
       row_number() OVER (PARTITION BY study_id
                          ORDER BY allowed DESC, iif(allowed, unreclaimed_gib_s, over_bound),
                                   excess, unreclaimed_gib_s, shortfall_ops, point) AS rank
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

-- A validation's live runs, as their mean and their range, beside its simulated run.
CREATE VIEW validation AS
WITH figure AS (
    SELECT study_id, driver, metric.key AS metric, metric.value AS value, metric.id AS position
    FROM runs, json_each(json_object(
        'iops', iops, 'latency_mean_us', latency_mean_us, 'latency_p50_us', latency_p50_us,
        'latency_p99_us', latency_p99_us, 'mode_switches', mode_switches,
        'blocks_written', blocks_written, 'blocks_read', blocks_read,
        'logical_blocks', logical_blocks, 'physical_blocks', physical_blocks)) AS metric
    WHERE linked_uid IS NOT NULL AND metric.value IS NOT NULL)
SELECT study_id, metric, avg(live.value) AS live,
       100.0 * (max(live.value) - min(live.value)) / avg(live.value) AS spread_percent,
       simulated.value AS simulated, 100 * (simulated.value / avg(live.value) - 1) AS error_percent
FROM figure live JOIN figure simulated USING (study_id, metric)
WHERE live.driver = 'live' AND simulated.driver = 'replay'
GROUP BY study_id, metric ORDER BY study_id, min(live.position);

-- The latency distribution of each side of a validation, over reads and writes and all its runs.
CREATE VIEW validation_cdf AS
SELECT study_id, driver, (low_ns + high_ns) / 2e3 AS latency_us,
       1.0 * sum(sum(count)) OVER (PARTITION BY study_id, driver ORDER BY low_ns)
           / sum(sum(count)) OVER (PARTITION BY study_id, driver) AS share
FROM runs JOIN latencies ON run_id = id WHERE linked_uid IS NOT NULL
GROUP BY study_id, driver, low_ns;

-- A comparison's runs from best to worst. Those that meet the goal go by the space that they save
-- on average, where a tenth of a point behind the leader is a tie that latency breaks. Those that
-- miss it go by how near they come. The pace of a scan is invented, so there no run has a goal or a
-- latency, and they go by the space that they save in the end.
CREATE VIEW ranking AS
SELECT id, study_id, point, scheme, goal_met, shortfall_ops, latency_mean_us, latency_p99_us,
       saved_percent, peak_mib, written_mib, metadata_memory_mib, within_budget,
       row_number() OVER (
           PARTITION BY study_id
           ORDER BY goal_met DESC, within_budget DESC, iif(goal_met = 0, shortfall_ops, 0),
                    iif(goal_met = 0, latency_p99_us, 0), max(0.1, points_behind), latency_mean_us, point
       ) AS rank,
       mean_saved_percent, points_behind, backend, placement, missed_because, is_scan, compression
FROM (SELECT *, max(iif(is_scan, saved_percent, mean_saved_percent))
                    OVER (PARTITION BY study_id, goal_met, within_budget)
                - iif(is_scan, saved_percent, mean_saved_percent) AS points_behind
      FROM (SELECT run.id, study_id, point, scheme, is_scan,
                   iif(is_scan, NULL, goal_met) AS goal_met,
                   iif(is_scan, NULL, shortfall_ops) AS shortfall_ops,
                   iif(is_scan, NULL, latency_mean_us) AS latency_mean_us,
                   iif(is_scan, NULL, latency_p99_us) AS latency_p99_us,
                   iif(is_scan, NULL, missed_because) AS missed_because,
                   metadata_memory_mib, mean_saved_percent, backend, placement,
                   spec -> 'compression' ->> scheme AS compression,
                   coalesce(100 - 100.0 * physical_blocks / logical_blocks, 0) AS saved_percent,
                   peak_physical_blocks * (config ->> 'block_size') / 1048576.0 AS peak_mib,
                   (SELECT total(blocks) FROM device_io WHERE run_id = run.id AND op = 'write')
                       * (config ->> 'block_size') / 1048576.0 AS written_mib,
                   coalesce(metadata_memory_mib, 0) <= 1.01 * (spec ->> 'budget') / 1048576.0 AS within_budget
            FROM studies
            JOIN (SELECT *, workload ->> 'format' IS 'scan' AS is_scan FROM runs) AS run ON study_id = studies.id
            JOIN savings ON savings.run_id = run.id
            WHERE kind = 'compare' AND status = 'done'));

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

CREATE VIEW tail_causes AS
SELECT runs.id AS run_id, item.key + 1 AS rank, item.value ->> 'cause' AS cause, item.value ->> 'share' AS share
FROM runs, json_each(runs.tail_causes) AS item;

-- The runs of `explain`. `kind` is 'given', 'part', 'remedy', 'removal' for a run without one origin of delay,
-- 'both' for the best part with the best remedy, or 'repeat' or 'held_inline' for one of those with another seed
-- or with the mode fixed.
CREATE VIEW changes AS
SELECT id, study_id, point, parameters ->> 'kind' AS kind, parameters ->> 'change' AS change,
       parameters ->> 'set' AS settings, parameters ->> 'fitted_keys' AS fitted_keys, goal_met, latency_p99_us,
       shortfall_ops, mean_saved_percent, metadata_memory_mib
FROM runs JOIN savings ON run_id = id
WHERE status = 'done' AND study_id IN (SELECT id FROM studies WHERE kind = 'explain');

-- Each point of a study, with its means over its repeats, under the id of the run with its first seed.
CREATE VIEW point_means AS
SELECT id, study_id, parameters, repeats, shortfall_ops, unreclaimed_gib_s
FROM (SELECT id, min(point), study_id, parameters, count(*) AS repeats, avg(shortfall_ops) AS shortfall_ops,
             avg(unreclaimed_gib_s) AS unreclaimed_gib_s
      FROM runs WHERE status = 'done' AND parameters IS NOT NULL
        AND shortfall_ops IS NOT NULL AND unreclaimed_gib_s IS NOT NULL
      GROUP BY study_id, parameters);
