-- Version 1 of the results database; docs/results.md describes it. A released file of this folder
-- never changes: the next version is a new file that migrates from it.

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
    config TEXT NOT NULL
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
    physical_blocks INTEGER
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
    holds INTEGER NOT NULL
);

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
-- that of the samples.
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
      FROM runs) AS starts;

CREATE VIEW traces AS
SELECT runs.id AS run_id,
       json_extract(file.value, '$.path') AS path,
       json_extract(file.value, '$.bytes') AS bytes,
       json_extract(file.value, '$.xxh3') AS xxh3
FROM runs, json_each(runs.workload, '$.files') AS file;

-- The runs of a study that no other of its runs beats on both shortfall and unreclaimed space.
CREATE VIEW front AS
SELECT id, study_id, parameters, shortfall_ops, unreclaimed_gib_s
FROM (SELECT id, study_id, parameters, shortfall_ops, unreclaimed_gib_s,
             min(unreclaimed_gib_s) OVER (PARTITION BY study_id ORDER BY shortfall_ops, unreclaimed_gib_s
                                          GROUPS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS before
      FROM runs WHERE status = 'done' AND parameters IS NOT NULL
        AND shortfall_ops IS NOT NULL AND unreclaimed_gib_s IS NOT NULL)
WHERE before IS NULL OR unreclaimed_gib_s < before;

-- A tuning's runs from best to worst. `excess` is the shortfall beyond that of the reference run.
CREATE VIEW tuning AS
SELECT *, row_number() OVER (PARTITION BY study_id
                             ORDER BY allowed DESC, iif(allowed, unreclaimed_gib_s, excess), point) AS rank
FROM (SELECT tried.id, tried.study_id, tried.point, tried.parameters, tried.shortfall_ops,
             tried.unreclaimed_gib_s, max(0, tried.shortfall_ops - reference.shortfall_ops) AS excess,
             tried.shortfall_ops - reference.shortfall_ops
                 <= json_extract(spec, '$.allowance') * reference.requests AS allowed
      FROM studies
      JOIN runs tried ON tried.study_id = studies.id AND tried.point != 1 AND tried.status = 'done'
      JOIN runs reference ON reference.study_id = studies.id AND reference.point = 1
      WHERE kind = 'tune');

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

-- A comparison's runs from best to worst.
CREATE VIEW ranking AS
SELECT *, row_number() OVER (
    PARTITION BY study_id ORDER BY goal_met DESC, within_budget DESC, iif(goal_met, 0, shortfall_ops),
                                   saved_percent DESC, latency_mean_us, point) AS rank
FROM (SELECT runs.id, study_id, point, scheme, goal_met, shortfall_ops, latency_mean_us, latency_p99_us,
             coalesce(100 - 100.0 * physical_blocks / logical_blocks, 0) AS saved_percent,
             peak_physical_blocks * (config ->> 'block_size') / 1048576.0 AS peak_mib,
             (SELECT total(blocks) FROM device_io WHERE run_id = runs.id AND op = 'write')
                 * (config ->> 'block_size') / 1048576.0 AS written_mib,
             metadata_memory_mib,
             coalesce(metadata_memory_mib, 0) <= 1.01 * (spec ->> 'budget') / 1048576.0 AS within_budget
      FROM studies JOIN runs ON study_id = studies.id WHERE kind = 'compare' AND status = 'done');
