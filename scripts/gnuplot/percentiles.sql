SELECT coalesce(label, 'Run ' || id) || ' (' || scheme || ')' AS heading, max(t_s) AS end_s,
       max(min(p50_us), 0.001) AS least_us, max(max(p999_us), 0.001) AS most_us, count(*) AS sample_count
FROM runs JOIN samples ON run_id = id WHERE id = ?1 AND p50_us IS NOT NULL GROUP BY id;

SELECT avg(t_s) AS t_s, max(p50_us) AS p50_us, max(p99_us) AS p99_us, max(p999_us) AS p999_us
FROM samples WHERE run_id = ?1
GROUP BY CAST(t_s * 240 / (SELECT max(t_s) FROM samples WHERE run_id = ?1) AS INTEGER);
