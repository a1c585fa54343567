SELECT '' AS heading, 9.0 AS wide, 6.0 AS tall;

SELECT value ->> 'from_blocks' AS blocks, value ->> 'count' AS count FROM trace, json_each(stats, '$.request_sizes')
UNION ALL SELECT 16, 0;
SELECT value ->> 'from_blocks' AS blocks, value ->> 'count' AS count FROM trace, json_each(stats, '$.reuse_distances')
UNION ALL SELECT 16, 0;
SELECT value ->> 'from_blocks' AS blocks, value ->> 'count' AS count FROM trace, json_each(stats, '$.duplicate_runs')
UNION ALL SELECT 16, 0;
SELECT value ->> 'from_s' AS from_s, value ->> 'iops' AS iops FROM trace, json_each(stats, '$.load');
