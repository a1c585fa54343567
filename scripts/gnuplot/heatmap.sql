-- It does not apply to a Latin hypercube in which two points would share a cell.
WITH @points
SELECT '' AS heading, facts.*, 4.6 AS tall, min(mean) AS least, max(mean) AS most,
       count(DISTINCT quote(x)) AS x_count, count(DISTINCT quote(y)) AS y_count, max(length(x_label)) AS longest_tick,
       min(16, max(length(y_label))) AS longest_y_tick, min(is_number) AS x_is_number
FROM placed, facts WHERE ?3 IS NOT NULL
GROUP BY panels HAVING count(*) = count(DISTINCT json_array(rest, x, y));

WITH @points,
ranked AS (SELECT *, dense_rank() OVER (ORDER BY x) AS x_rank, dense_rank() OVER (ORDER BY y) AS y_rank FROM placed)
SELECT number AS panel, x_rank, y_rank, mean, x_label, y_label, title FROM ranked JOIN titled USING (rest);
