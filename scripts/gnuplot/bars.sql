WITH @points
SELECT '' AS heading, facts.*, min(0, min(mean - ci95)) AS least, max(0, max(mean + ci95)) AS most,
       max(1, count(DISTINCT quote(y))) AS series_count,
       iif(count(y_label) > 0 AND NOT max(is_alone), count(DISTINCT quote(y)), 0) AS key_entries,
       coalesce(max(length(series_name)), 1) AS key_longest, max(length(x_label)) AS longest_tick,
       count(DISTINCT quote(x)) AS tick_count, iif(max(is_alone), 1, max(1, count(DISTINCT quote(y)))) AS group_size
FROM placed, facts WHERE NOT is_sampled
GROUP BY panels HAVING tick_count * group_size <= 60 AND (least < 0 OR most > 0);

WITH @points
SELECT DISTINCT dense_rank() OVER (ORDER BY y) AS line, coalesce(series_name, '') AS name, scheme FROM placed;

WITH @points,
ranked AS (SELECT *, dense_rank() OVER (ORDER BY y) AS line, dense_rank() OVER (ORDER BY x) AS x_rank FROM placed)
SELECT number AS panel, line, x_rank, mean, ci95, x_label, title FROM ranked JOIN titled USING (rest) ORDER BY 1, 2, 3;
