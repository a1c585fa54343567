SELECT coalesce(label, 'Run ' || id) || ' (' || scheme || ')' AS heading, max(t_s) AS end_s,
       count(DISTINCT name) AS series_count, 'Threshold (blocks)' AS quantity
FROM runs JOIN series ON run_id = id WHERE id = ?1 AND name LIKE '%threshold' AND value IS NOT NULL
GROUP BY id HAVING count(*) > series_count;

SELECT DISTINCT dense_rank() OVER (ORDER BY length(name), name) AS line,
       replace(replace(name, '_threshold', ''), '_', ' ') AS name, NULL AS scheme
FROM series WHERE run_id = ?1 AND name LIKE '%threshold' AND value IS NOT NULL;

WITH drawn AS MATERIALIZED (
    SELECT dense_rank() OVER (ORDER BY length(name), name) AS line, t_s AS x, value AS y, 0 AS tie
    FROM series WHERE run_id = ?1 AND name LIKE '%threshold' AND value IS NOT NULL)
@marked_rows;
