SELECT coalesce(label, 'Run ' || id) || ' (' || scheme || ')' AS heading, max(t_s) AS end_s,
       max(max(samples.logical_blocks), max(samples.physical_blocks)) AS most_blocks,
       json_extract(config, '$.block_size') AS block_bytes,
       total(mode = 'offline' OR offline_s > 0) AS has_offline, count(*) AS sample_count
FROM runs JOIN samples ON run_id = id WHERE id = ?1 GROUP BY id;

SELECT t_s, logical_blocks, physical_blocks FROM samples WHERE run_id = ?1
  AND rowid % (SELECT 1 + count(*) / 1000 FROM samples WHERE run_id = ?1) = 0;

SELECT from_s, to_s FROM mode_spans WHERE run_id = ?1 AND mode = 'offline';
