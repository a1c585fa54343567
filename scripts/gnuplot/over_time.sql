WITH @runs
SELECT '' AS heading, (SELECT count(*) FROM named) AS key_entries, (SELECT count(*) FROM named) AS series_count,
       max(length(name)) AS key_longest, max(t_s) AS end_s,
       CASE '@figure' WHEN 'throughput' THEN 'Throughput' WHEN 'space' THEN 'Space on the device'
                      WHEN 'controller' THEN 'Dirty space' ELSE 'p99 latency' END AS quantity,
       CASE '@figure' WHEN 'throughput' THEN 'requests/s' WHEN 'percentiles' THEN 'µs' ELSE 'MiB' END AS unit
FROM named JOIN samples ON run_id = id
WHERE CASE '@figure' WHEN 'controller' THEN dirty_blocks WHEN 'percentiles' THEN p99_us ELSE 1 END IS NOT NULL
GROUP BY 1 HAVING count(*) > count(DISTINCT id) AND ('@figure' != 'controller' OR max(dirty_blocks) > 0);

WITH @runs SELECT line, name, scheme FROM named;

-- At most 240 stretches, so that bursts do not fill the picture with ink.
WITH @runs,
drawn(line, x, y, tie) AS MATERIALIZED (
    SELECT line, avg(t_s) AS t_s,
           CASE '@figure' WHEN 'throughput' THEN sum(iops * dt_s) / sum(dt_s) WHEN 'percentiles' THEN max(p99_us)
                ELSE avg(iif('@figure' = 'space', physical_blocks, dirty_blocks)) * block_size / 1048576.0 END, 0
    FROM named JOIN samples ON run_id = id
    GROUP BY line, CAST(t_s * 240 / (SELECT max(t_s) FROM named JOIN samples ON run_id = id) AS INTEGER))
@marked_rows;
