WITH @runs
SELECT 'The distribution of latency' AS heading, max(min(low_ns), 1) / 1e3 AS least_us, max(high_ns) / 1e3 AS most_us,
       (SELECT count(*) FROM named) AS key_entries, (SELECT count(*) FROM named) AS series_count,
       max(length(name)) AS key_longest, 5.4 AS tall
FROM named JOIN latencies ON run_id = id GROUP BY 1;

WITH @runs SELECT line, name, scheme FROM named;

-- Each bucket has a row for where the share stood before it, and one for after.
WITH @runs,
bucket AS (SELECT line, high_ns, sum(count) AS count, sum(sum(count)) OVER (PARTITION BY line ORDER BY high_ns) AS upto,
                  1.0 * sum(sum(count)) OVER (PARTITION BY line) AS total
           FROM named JOIN latencies ON run_id = id GROUP BY line, high_ns),
drawn(line, x, y, tie) AS MATERIALIZED (
    SELECT line, high_ns / 1e3 AS latency_us, (upto - column1 * count) / total, -column1 FROM bucket, (VALUES (1), (0)))
@marked_rows;
