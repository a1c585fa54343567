-- The orderings of section 4 of the POD paper, on each of its three workloads. Full-Dedupe is `inline`
-- with its tables on the array. A claim is the ratio of one scheme's figure to another's, and holds
-- if it lies on the paper's side of 1. The published ratio is given where the text has it.

CREATE TEMP VIEW figure AS
SELECT replace(label, ' ' || scheme, '') AS workload, scheme, metric.key AS metric, metric.value AS value
FROM trial, json_each(json_object(
    'response time', latency_mean_us, 'write time', write_latency_mean_us, 'read time', read_latency_mean_us,
    'writes left', 1 - coalesce(removed_write_share, 0), 'capacity', physical_blocks,
    'rebuild time', details ->> 'rebuild_seconds')) AS metric;

-- metric, scheme, other scheme, and the published ratio on web-vm, homes and mail; 0 is "lower", with no figure
CREATE TEMP VIEW ordering AS
SELECT column1 AS metric, column2 AS scheme, column3 AS other, column4 AS web, column5 AS homes, column6 AS mail
FROM (VALUES
 ('response time', 'select-dedupe', 'native', 0.461, 0.788, 0.114),
 ('response time', 'select-dedupe', 'idedup', 0, 0, 0),
 ('response time', 'select-dedupe', 'inline', 0, 0, 0),
 ('response time', 'idedup', 'native', 0, 0, 0),
 ('response time', 'pod', 'select-dedupe', 0.828, 0.936, 0.813),
 ('write time', 'select-dedupe', 'native', 0.528, 0.798, 0.084),
 ('write time', 'idedup', 'native', 0.884, 0.983, 0.455),
 ('read time', 'select-dedupe', 'native', 0.883, 0.957, 0.147),
 ('read time', 'inline', 'native', 1.221, 1.247, 0.558),
 ('writes left', 'inline', 'pod', 0, 0, 0),
 ('writes left', 'pod', 'select-dedupe', 0, 0, 0),
 ('writes left', 'select-dedupe', 'idedup', 0, 0, 0),
 ('writes left', 'select-dedupe', 'native', 0, 0, 0.293),
 ('capacity', 'inline', 'select-dedupe', 0, 0, 0),
 ('capacity', 'select-dedupe', 'idedup', 0, 0, 0),
 ('capacity', 'idedup', 'native', 0, 0, 0),
 ('rebuild time', 'pod', 'native', 0, 0, 0),
 ('rebuild time', 'inline', 'native', 0, 0, 0),
 ('rebuild time', 'idedup', 'native', 0, 0, 0),
 ('rebuild time', 'pod', 'inline', 0, 0, 0));

INSERT INTO claim
SELECT format('%s: %s, %s %s %s', name, metric, scheme, iif(ratio > 1, '>', '<'), other), nullif(ratio, 0),
       iif(ratio > 1, 1.0001, NULL), iif(ratio > 1, NULL, 0.9999),
       (SELECT 1.0 * a.value / b.value FROM figure a JOIN figure b USING (workload, metric)
        WHERE workload = iif(said.metric = 'rebuild time', 'rebuild ', '') || name AND metric = said.metric
          AND a.scheme = said.scheme AND b.scheme = said.other)
FROM (SELECT 'web-vm' AS name, web AS ratio, * FROM ordering
      UNION ALL SELECT 'homes', homes, * FROM ordering
      UNION ALL SELECT 'mail', mail, * FROM ordering) AS said;
