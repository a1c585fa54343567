-- part: answer
SELECT json_extract(spec, '$.source') || format(': %d of %d claims hold.',
           (SELECT sum(holds) FROM claims WHERE study_id = ?1),
           (SELECT count(*) FROM claims WHERE study_id = ?1))
       || iif(spec ->> 'real_traces', '', ' Every workload is synthetic.') AS value
FROM studies WHERE id = ?1;

-- part: comparisons
-- A line for each row of the paper: its first metric, with its latency beside it.
SELECT label AS experiment, iif(main.role = 'fit', 'fitted', 'predicted') AS role, main.metric,
       main.published, main.simulated,
       round(100 * (main.simulated / main.published - 1), 1) AS error_percent,
       latency.published AS published_us, latency.simulated AS simulated_us,
       round(100 * (latency.simulated / latency.published - 1), 1) AS latency_error_percent
FROM runs JOIN comparisons main ON main.run_id = id AND main.metric != 'latency_mean_us'
LEFT JOIN comparisons latency ON latency.run_id = id AND latency.metric = 'latency_mean_us'
WHERE study_id = ?1 ORDER BY point, main.rowid;

-- part: errors
-- A percentile is the least error that at least that share of the rows do not exceed.
WITH ranked AS (
    SELECT role, metric, round(100 * abs(simulated / published - 1), 1) AS error,
           cume_dist() OVER (PARTITION BY role, metric ORDER BY abs(simulated / published - 1)) AS share
    FROM comparisons JOIN runs ON id = run_id WHERE study_id = ?1)
SELECT iif(role = 'fit', 'fitted', 'predicted') AS role, metric, count(*) AS rows,
       min(error) FILTER (WHERE share >= 0.5) AS median_percent,
       min(error) FILTER (WHERE share >= 0.9) AS p90_percent, max(error) AS worst_percent
FROM ranked GROUP BY 1, 2 ORDER BY 1 DESC, 2 DESC;

-- part: runs
SELECT label AS experiment, iops, latency_mean_us, removed_write_share, physical_blocks,
       peak_physical_blocks, details ->> 'rebuild_seconds' AS rebuild_seconds
FROM runs WHERE study_id = ?1 AND id NOT IN (SELECT run_id FROM comparisons) ORDER BY point;

-- part: claims
SELECT iif(holds, 'yes', 'NO') AS holds, published, low, high, simulated, claim
FROM claims WHERE study_id = ?1 ORDER BY rowid;
