-- Each axis has the unit that suits its largest value.
WITH most AS (SELECT max(value ->> 'data_bytes') AS data, max(value ->> 'memory_bytes') AS memory
              FROM given, json_each(given.json, '$.growth'))
SELECT '' AS heading, 10.0 AS wide, 3.0 AS tall, json ->> 'planned_bytes' AS planned,
       1 + (data > 4e9) + (data > 4e12) + 3 * (json ->> '$.units.disk_is_decimal') AS data_unit,
       1 + (memory > 4e9) + (memory > 4e12) + 3 * (json ->> '$.units.memory_is_decimal') AS memory_unit
FROM given, most;

-- The options' titles come first, so that an option's number is its place in `text`.
SELECT value ->> 'title' AS title FROM given, json_each(given.json, '$.options');

SELECT option.value ->> 'title' AS title, point.value ->> 'data_bytes' AS data,
       point.value ->> 'disk_bytes' AS disk, point.value ->> 'memory_bytes' AS memory
FROM given, json_each(given.json, '$.options') AS option, json_each(given.json, '$.growth') AS point
WHERE option.value ->> 'name' = point.value ->> 'name' ORDER BY option.key, point.key;
