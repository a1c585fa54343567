-- Version 3 of the results database. Earlier runs have null in the new columns.

ALTER TABLE runs ADD COLUMN blocks_written_inline INTEGER;
ALTER TABLE runs ADD COLUMN blocks_written_offline INTEGER;
ALTER TABLE runs ADD COLUMN offline_seconds REAL;
ALTER TABLE runs ADD COLUMN per_write_mode_changes INTEGER;
ALTER TABLE runs ADD COLUMN flash_write_amplification REAL;
ALTER TABLE runs ADD COLUMN end_to_end_write_amplification REAL;
ALTER TABLE runs ADD COLUMN table_entries INTEGER;
ALTER TABLE runs ADD COLUMN tail_causes TEXT;
ALTER TABLE runs ADD COLUMN tail TEXT;
ALTER TABLE runs ADD COLUMN goal TEXT;
ALTER TABLE samples ADD COLUMN offline_s REAL;
ALTER TABLE samples ADD COLUMN blocks_inline INTEGER;
ALTER TABLE samples ADD COLUMN blocks_offline INTEGER;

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

CREATE TRIGGER delete_slowest AFTER DELETE ON runs BEGIN
    DELETE FROM slowest WHERE run_id = old.id;
END;

CREATE VIEW tail_causes AS
SELECT runs.id AS run_id, item.key + 1 AS rank, item.value ->> 'cause' AS cause, item.value ->> 'share' AS share
FROM runs, json_each(runs.tail_causes) AS item;

-- A stretch in one mode. The first is in the mode that the first switch left, or with no switch in
-- that of the samples. Where the mode was chosen write by write, each sample is divided in two by its
-- time in each mode.
DROP VIEW mode_spans;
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

-- The runs of `explain`. `kind` is 'given', 'part', 'remedy', or 'both' for the best of the last two.
CREATE VIEW changes AS
SELECT id, study_id, point, parameters ->> 'kind' AS kind, parameters ->> 'change' AS change,
       parameters ->> 'set' AS settings, parameters ->> 'fitted_keys' AS fitted_keys, goal_met, latency_p99_us,
       shortfall_ops, mean_saved_percent, metadata_memory_mib
FROM runs JOIN savings ON run_id = id
WHERE status = 'done' AND study_id IN (SELECT id FROM studies WHERE kind = 'explain');

-- A comparison's runs from best to worst. Those that meet the goal go by the space that they save
-- on average, where a tenth of a point behind the leader is a tie that latency breaks. Those that
-- miss it go by how near they come. The pace of a scan is invented, so there no run has a goal or a
-- latency, and they go by the space that they save in the end.
DROP VIEW ranking;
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
