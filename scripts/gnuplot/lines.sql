-- The last two variables say how near two points of one panel and tick come to each other.
WITH @points,
neighbours AS (SELECT mean, lag(mean) OVER (PARTITION BY rest, x ORDER BY mean) AS below FROM placed)
SELECT '' AS heading, facts.*, min(mean - ci95) AS least, max(mean + ci95) AS most, min(mean) AS least_mean,
       min(is_number) AND NOT is_sampled AS is_joined,
       max(1, count(DISTINCT quote(y))) AS series_count,
       iif(count(y_label) > 0 AND NOT max(is_alone), count(DISTINCT quote(y)), 0) AS key_entries,
       coalesce(max(length(series_name)), 1) AS key_longest, max(length(x_label)) AS longest_tick,
       count(DISTINCT quote(x)) AS tick_count, (SELECT json_array_length(spec, '$.vary') FROM study) AS key_count,
       (SELECT coalesce(min(mean - below), 1e300) FROM neighbours) AS least_gap,
       (SELECT coalesce(min(mean / below), 1e300) FROM neighbours) AS least_ratio
FROM placed, facts GROUP BY panels;

WITH @points
SELECT DISTINCT dense_rank() OVER (ORDER BY y) AS line, coalesce(series_name, '') AS name, scheme FROM placed;

-- `along` runs from 0 to 1. Numbers that span a wide range are spaced by their logarithm, or evenly if
-- one of them is 0.
WITH @points,
span AS (SELECT min(is_number) AS is_number, min(x) AS low, max(x) AS high, min(x) FILTER (WHERE x > 0) AS least_above_0,
                count(DISTINCT quote(x)) AS count,
                (SELECT value ->> 'log' FROM study, json_each(spec, '$.vary') WHERE value ->> 'key' = ?2) AS is_log
         FROM placed),
ranked AS (SELECT *, dense_rank() OVER (ORDER BY x) AS x_rank, dense_rank() OVER (ORDER BY y) AS line FROM placed)
SELECT number AS panel, line,
       CASE WHEN count = 1 THEN 0.5
            WHEN NOT span.is_number THEN (x_rank - 0.5) / count
            WHEN NOT coalesce(is_log, high >= 16 * least_above_0) THEN 1.0 * (x - low) / (high - low)
            WHEN low > 0 THEN ln(1.0 * x / low) / ln(1.0 * high / low)
            ELSE (x_rank - 1.0) / (count - 1) END AS along,
       mean, ci95, x_rank, x_label, title
FROM ranked JOIN titled USING (rest), span ORDER BY 1, 2, 3;
