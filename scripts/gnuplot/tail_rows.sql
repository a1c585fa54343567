-- After each bucket of latency, the share of a run's reads and writes that took longer. The last bucket
-- has the share of one request, since a logarithmic axis has no 0.
bucket AS (SELECT line, high_ns, sum(sum(count)) OVER (PARTITION BY line ORDER BY high_ns) AS upto, sum(count) AS count,
                  1.0 * sum(sum(count)) OVER (PARTITION BY line) AS total
           FROM named JOIN latencies ON run_id = id GROUP BY line, high_ns),
drawn(line, x, y, tie) AS MATERIALIZED (
    SELECT line, high_ns / 1e3 AS latency_us, max(1, total - upto + column1 * count) / total, -column1
    FROM bucket, (VALUES (1), (0)))
@marked_rows
