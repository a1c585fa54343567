SELECT coalesce(label, 'Run ' || id) || ' (' || scheme || ')' AS heading, max(t_s) AS end_s,
       count(DISTINCT name) AS line_count, 'Share of the cache (%)' AS quantity
FROM runs JOIN series ON run_id = id WHERE id = ?1 AND name LIKE '%cache_share%' GROUP BY id;

SELECT dense_rank() OVER (ORDER BY length(name), name) AS line, t_s, 100 * value AS percent,
       replace(replace(name, '_cache_share', ''), '_', ' ') AS name
FROM series WHERE run_id = ?1 AND name LIKE '%cache_share%' ORDER BY 1, 2;
