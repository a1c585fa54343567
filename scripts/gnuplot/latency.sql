SELECT coalesce(label, 'Run ' || id) || ' (' || scheme || ')' AS heading,
       total(op = 'read') AS has_reads, total(op = 'write') AS has_writes,
       max(min(low_ns), 1) / 1e3 AS least_us, max(high_ns) / 1e3 AS most_us
FROM runs JOIN latencies ON run_id = id WHERE id = ?1 GROUP BY id;

SELECT high_ns / 1e3 AS latency_us, 100 * share AS percent FROM latency_cdf
WHERE run_id = ?1 AND op = 'read'
UNION ALL SELECT max(min(low_ns), 1) / 1e3, 0 FROM latencies WHERE run_id = ?1 AND op = 'read'
ORDER BY 1, 2;

SELECT high_ns / 1e3 AS latency_us, 100 * share AS percent FROM latency_cdf
WHERE run_id = ?1 AND op = 'write'
UNION ALL SELECT max(min(low_ns), 1) / 1e3, 0 FROM latencies WHERE run_id = ?1 AND op = 'write'
ORDER BY 1, 2;
