-- part: facts
WITH metrics AS MATERIALIZED (SELECT * FROM validation WHERE study_id = ?1)
SELECT error_percent AS throughput_error,
       (SELECT error_percent FROM metrics WHERE metric = 'latency_mean_us') AS latency_error,
       (SELECT max(spread_percent > 0 OR error_percent != 0) FROM metrics WHERE metric LIKE '%blocks%')
           AS counts_differ,
       (SELECT spec ->> 'calibrated' FROM studies WHERE id = ?1) AS calibrated,
       (SELECT count(*) FROM runs WHERE study_id = ?1 AND driver = 'live') AS live_runs
FROM metrics WHERE metric = 'iops';

-- part: metrics
SELECT metric, live, round(spread_percent, 1) AS spread_percent, simulated,
       round(error_percent, 1) AS error_percent
FROM validation WHERE study_id = ?1;

-- part: stages
-- The mean time of a request in each stage shows which model is off. The queue follows from the rest.
-- The client of a volume, or the thread that leads a crew, cannot see the stages.
WITH mean AS (
    SELECT work, stage, driver, avg(1e6 * seconds / requests) AS us, min(stages.rowid) AS position
    FROM stages JOIN runs ON id = run_id WHERE study_id = ?1 AND linked_uid IS NOT NULL
        AND backend IS NOT 'volume' AND config ->> '$.cpu.threads' = 1
    GROUP BY work, stage, driver),
pair AS (
    SELECT work, stage, total(us) FILTER (WHERE driver = 'live') AS live_us,
           total(us) FILTER (WHERE driver = 'replay') AS simulated_us, min(position) AS position
    FROM mean GROUP BY work, stage)
SELECT work, stage, live_us, simulated_us, round(100 * (simulated_us / live_us - 1), 1) AS error_percent
FROM pair WHERE live_us + simulated_us > 0 AND work != 'threads' AND (work = 'foreground' OR stage != 'queue')
ORDER BY position;

-- part: demerit
-- Ruemmler and Wilkes's figure, as DiskSim uses it: the root mean square of the horizontal distance
-- between the two latency distributions, here at 200 evenly spaced quantiles.
WITH RECURSIVE step(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM step WHERE n < 199),
cdf AS MATERIALIZED (SELECT * FROM validation_cdf WHERE study_id = ?1),
pair AS (
    SELECT (SELECT min(latency_us) FROM cdf WHERE driver = 'live' AND share >= (n + 0.5) / 200) AS live,
           (SELECT min(latency_us) FROM cdf WHERE driver = 'replay' AND share >= (n + 0.5) / 200) AS simulated
    FROM step)
SELECT sqrt(avg(pow(simulated - live, 2))) AS demerit_us,
       round(100 * sqrt(avg(pow(simulated - live, 2))) / avg(live), 1) AS percent_of_live_mean
FROM pair;

-- part: switches
SELECT id AS run, iif(driver = 'live', 'live', 'simulated') AS driver, t_s, mode, reason
FROM runs JOIN switches ON run_id = id WHERE study_id = ?1 ORDER BY id, t_s;

-- part: runs
-- shown: run driver status iops max_lag_s shortfall_ops? unreclaimed_gib_s? wall_seconds
SELECT id AS run, iif(driver = 'live', 'live', 'simulated') AS driver, status, iops, max_lag_s,
       wall_seconds, requests, shortfall_ops, unreclaimed_gib_s
FROM runs WHERE study_id = ?1 ORDER BY id;

-- part: device
SELECT spec ->> 'path' AS path, spec -> 'device' AS parameters FROM studies WHERE id = ?1;
