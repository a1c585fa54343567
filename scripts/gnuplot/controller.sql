SELECT coalesce(label, 'Run ' || id) || ' (' || scheme || ')' AS heading, max(t_s) AS end_s,
       max(delay_ns) / 1e3 AS most_delay_us, max(dirty_blocks) AS most_dirty,
       total(mode = 'offline' OR offline_s > 0) AS has_offline, iif(max(delay_ns) > 0, 5.2, 3.8) AS tall
FROM runs JOIN samples ON run_id = id WHERE id = ?1 AND delay_ns IS NOT NULL GROUP BY id
HAVING count(*) > 1 AND (most_delay_us > 0 OR most_dirty > 0);

SELECT avg(t_s) AS t_s, avg(delay_ns) / 1e3 AS delay_us, avg(dirty_blocks) AS dirty_blocks
FROM samples WHERE run_id = ?1
GROUP BY CAST(t_s * 600 / (SELECT max(t_s) FROM samples WHERE run_id = ?1) AS INTEGER);

SELECT from_s, to_s FROM mode_spans WHERE run_id = ?1 AND mode = 'offline';
