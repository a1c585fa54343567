SELECT coalesce(label, 'Run ' || id) || ' (' || scheme || ')' AS heading, max(t_s) AS end_s,
       count(DISTINCT name) AS line_count, 'Threshold (blocks)' AS quantity
FROM runs JOIN series ON run_id = id WHERE id = ?1 AND name LIKE '%threshold' GROUP BY id;

SELECT dense_rank() OVER (ORDER BY length(name), name) AS line, t_s, value,
       replace(replace(name, '_threshold', ''), '_', ' ') AS name
FROM series WHERE run_id = ?1 AND name LIKE '%threshold' ORDER BY 1, 2;
