SELECT '' AS heading, 9.0 AS wide, 3.8 AS tall;

SELECT value ->> 'index_memory_bytes' AS memory, value ->> 'saved_percent' AS saved,
       coalesce(value ->> 'saved_percent_ci95', 0) AS error
FROM given, json_each(given.json, '$.index_memory');
SELECT (value ->> 'block_bytes') / 1024 AS kib, value ->> 'saved_percent' AS saved,
       coalesce(value ->> 'saved_percent_ci95', 0) AS error
FROM given, json_each(given.json, '$.block_sizes');
