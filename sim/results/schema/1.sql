-- Version 1 of the results database; docs/results.md describes it. A released file of this folder
-- never changes: the next version is a new file that migrates from it.

CREATE TABLE runs (
    id INTEGER PRIMARY KEY,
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

    checked INTEGER NOT NULL,
    wall_seconds REAL NOT NULL,
    version TEXT NOT NULL,
    warnings TEXT NOT NULL,
    workload TEXT,
    config TEXT NOT NULL
);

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

CREATE VIEW traces AS
SELECT runs.id AS run_id,
       json_extract(file.value, '$.path') AS path,
       json_extract(file.value, '$.bytes') AS bytes,
       json_extract(file.value, '$.xxh3') AS xxh3
FROM runs, json_each(runs.workload, '$.files') AS file;
