WITH shown AS MATERIALIZED (
    SELECT row_number() OVER (ORDER BY is_shown(scheme), point) AS line, id, scheme FROM ranking
    WHERE study_id = ?1 AND NOT is_scan AND id IN (SELECT run_id FROM slowest) AND is_shown(scheme))
SELECT 'Latency and space over time' AS heading, 6.0 AS tall, count(DISTINCT id) AS series_count,
       count(DISTINCT id) AS key_entries, max(length(shown_as(scheme, scheme))) AS key_longest,
       max(max(to_s), (SELECT max(t_s) FROM shown JOIN samples ON run_id = id)) AS end_s
FROM shown JOIN slowest ON run_id = id GROUP BY 1;

WITH shown AS MATERIALIZED (
    SELECT row_number() OVER (ORDER BY is_shown(scheme), point) AS line, id, scheme FROM ranking
    WHERE study_id = ?1 AND NOT is_scan AND id IN (SELECT run_id FROM slowest) AND is_shown(scheme))
SELECT line, shown_as(scheme, scheme) AS name, scheme FROM shown;

-- The slowest request in each of 60 stretches.
WITH shown AS MATERIALIZED (
    SELECT row_number() OVER (ORDER BY is_shown(scheme), point) AS line, id, scheme FROM ranking
    WHERE study_id = ?1 AND NOT is_scan AND id IN (SELECT run_id FROM slowest) AND is_shown(scheme)),
drawn(line, x, y, tie) AS MATERIALIZED (
    SELECT line, avg(from_s + to_s) / 2 AS t_s,
           max(0.001, max(cpu_us + hash_us + metadata_us + device_us + flush_us + background_us + cache_us + gathering_us)), 0
    FROM shown JOIN slowest ON run_id = id
    GROUP BY line, CAST(from_s * 60 / (SELECT max(to_s) FROM shown JOIN slowest ON run_id = id) AS INTEGER))
@marked_rows;

-- A run of one sample has a level line over that sample.
WITH shown AS MATERIALIZED (
    SELECT row_number() OVER (ORDER BY is_shown(scheme), point) AS line, id, scheme FROM ranking
    WHERE study_id = ?1 AND NOT is_scan AND id IN (SELECT run_id FROM slowest) AND is_shown(scheme)),
drawn(line, x, y, tie) AS MATERIALIZED (
    SELECT line, t_s - column1 * dt_s AS t_s, samples.physical_blocks * (config ->> 'block_size') / 1048576.0, 0
    FROM shown JOIN runs USING (id) JOIN samples ON run_id = id, (VALUES (0), (1))
    WHERE samples.rowid % (SELECT 1 + count(*) / 500 FROM samples WHERE run_id = id) = 0
      AND (column1 = 0 OR (SELECT count(*) FROM samples WHERE run_id = id) = 1))
@marked_rows;
