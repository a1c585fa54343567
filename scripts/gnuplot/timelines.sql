SELECT 'Latency and space over time' AS heading, 6.0 AS tall, count(DISTINCT id) AS scheme_count,
       max(max(to_s), (SELECT max(t_s) FROM runs JOIN samples ON run_id = id WHERE study_id = ?1)) AS end_s
FROM ranking JOIN slowest ON run_id = id WHERE study_id = ?1 AND NOT is_scan GROUP BY study_id;

-- The schemes' names come first, so that a scheme's number is its place in `text`.
SELECT scheme FROM ranking WHERE study_id = ?1 AND id IN (SELECT run_id FROM slowest) ORDER BY point;

SELECT scheme, (from_s + to_s) / 2 AS t_s,
       (cpu_us + hash_us + metadata_us + device_us + flush_us + background_us + cache_us + gathering_us) / 1e3 AS ms
FROM runs JOIN slowest ON run_id = id WHERE study_id = ?1 ORDER BY point, from_s;

SELECT scheme, t_s, samples.physical_blocks * (config ->> 'block_size') / 1048576.0 AS mib
FROM runs JOIN samples ON run_id = id
WHERE study_id = ?1 AND samples.rowid % (SELECT 1 + count(*) / 500 FROM samples WHERE run_id = id) = 0
ORDER BY point, t_s;
