SELECT '' AS heading, 9.0 AS wide, 6.0 AS tall;

SELECT value ->> 'from_blocks' AS blocks, value ->> 'count' AS count FROM given, json_each(given.json, '$.request_sizes')
UNION ALL SELECT 16, 0;
SELECT value ->> 'from_blocks' AS blocks, value ->> 'count' AS count FROM given, json_each(given.json, '$.reuse_distances')
UNION ALL SELECT 16, 0;
SELECT value ->> 'from_blocks' AS blocks, value ->> 'count' AS count FROM given, json_each(given.json, '$.duplicate_runs')
UNION ALL SELECT 16, 0;
SELECT value ->> 'from_s' AS from_s, value ->> 'iops' AS iops FROM given, json_each(given.json, '$.load');
