-- part: answer
SELECT json_extract(spec, '$.source')
       || (SELECT iif(count(role) = 0, format(': %d of %d claims hold.', sum(holds), count(*)),
                      format(': %d of %d claims hold in direction, and %d of %d in magnitude.', sum(direction_holds),
                             count(direction_holds), sum(magnitude_holds), count(magnitude_holds)))
           FROM claims WHERE study_id = ?1 AND role IS NOT 'fit')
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
-- These are means over the seeds.
SELECT label AS experiment, avg(iops) AS iops, avg(latency_mean_us) AS latency_mean_us,
       avg(removed_write_share) AS removed_write_share, CAST(avg(physical_blocks) AS INTEGER) AS physical_blocks,
       CAST(avg(peak_physical_blocks) AS INTEGER) AS peak_physical_blocks,
       avg(details ->> 'rebuild_seconds') AS rebuild_seconds
FROM runs WHERE study_id = ?1 AND id NOT IN (SELECT run_id FROM comparisons) GROUP BY label ORDER BY min(point);

-- part: claims
-- shown: direction magnitude published simulated claim
SELECT iif(holds, 'yes', 'NO') AS holds, published, low, high, simulated, claim,
       CASE direction_holds WHEN 1 THEN 'yes' WHEN 0 THEN 'NO' END AS direction,
       CASE coalesce(magnitude_holds, iif(role IS NULL, holds, NULL)) WHEN 1 THEN 'yes' WHEN 0 THEN 'NO' END AS magnitude
FROM claims WHERE study_id = ?1 AND role IS NOT 'fit' ORDER BY rowid;

-- part: calibration
SELECT iif(holds, 'yes', 'NO') AS within_a_tenth, published, simulated, claim AS figure
FROM claims WHERE study_id = ?1 AND role = 'fit' ORDER BY rowid;
