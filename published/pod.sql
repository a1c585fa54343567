-- The claims of section 4 of the POD paper, on each of its three workloads. Most are the ratio of one
-- scheme's figure to another's. Figures are means over the seeds.

CREATE TEMP TABLE figure AS
SELECT rtrim(rtrim(label, 'abcdefghijklmnopqrstuvwxyz-0123456789.')) AS workload,
       substr(label, length(rtrim(label, 'abcdefghijklmnopqrstuvwxyz-0123456789.')) + 1) AS scheme,
       metric.key AS metric, avg(metric.value) AS value
FROM trial, json_each(json_object(
    'response time', latency_mean_us, 'write time', write_latency_mean_us, 'read time', read_latency_mean_us,
    'writes left', 1 - coalesce(removed_write_share, 0), 'capacity', physical_blocks,
    'rebuild time', details ->> 'rebuild_seconds', 'NVRAM (MB)', (details ->> 'nvram_peak_bytes') / 1e6,
    'request (KB)', 4.0 * (blocks_written + blocks_read) / requests)) AS metric
GROUP BY label, metric;

CREATE TEMP VIEW ratio AS
SELECT workload, metric, a.scheme, b.scheme AS other, a.value / b.value AS value
FROM figure a JOIN figure b USING (workload, metric);

-- The published ratio on web-vm, homes and mail. A 0 is "lower", with no figure.
CREATE TEMP VIEW ordering AS
SELECT column1 AS metric, column2 AS scheme, column3 AS other, column4 AS web, column5 AS homes, column6 AS mail
FROM (VALUES
 ('response time', 'select-dedupe', 'native', 0.461, 0.788, 0.114),
 ('response time', 'select-dedupe', 'idedup', 0, 0, 0),
 ('response time', 'select-dedupe', 'full-dedupe', 0, 0, 0),
 ('response time', 'idedup', 'native', 0, 0, 0),
 ('response time', 'pod', 'select-dedupe', 0.828, 0.936, 0.813),
 ('write time', 'select-dedupe', 'native', 0.528, 0.798, 0.084),
 ('write time', 'select-dedupe', 'idedup', 0.598, 0.812, 0.185),
 ('write time', 'idedup', 'native', 0.884, 0.983, 0.455),
 ('write time', 'full-dedupe', 'native', 0, 1.101, 0),
 ('read time', 'select-dedupe', 'native', 0.883, 0.957, 0.147),
 ('read time', 'full-dedupe', 'native', 1.221, 1.247, 0.558),
 ('writes left', 'full-dedupe', 'pod', 0, 0, 0),
 ('writes left', 'pod', 'select-dedupe', 0, 0, 0),
 ('writes left', 'select-dedupe', 'idedup', 0, 0, 0),
 ('writes left', 'select-dedupe', 'native', 0, 0, 0.293),
 ('capacity', 'full-dedupe', 'select-dedupe', 0, 0, 0),
 ('capacity', 'select-dedupe', 'idedup', 0, 0, 0),
 ('capacity', 'idedup', 'native', 0, 0, 0));

INSERT INTO claim (claim, least, neutral, side, simulated)
SELECT format('%s: %s, %s %s %s', name, metric, scheme, iif(published > 1, '>', '<'), other), nullif(published, 0),
       1, iif(published > 1, 1, -1),
       (SELECT value FROM ratio WHERE (workload, metric, scheme, other) = (name, said.metric, said.scheme, said.other))
FROM (SELECT 'web-vm' AS name, web AS published, * FROM ordering
      UNION ALL SELECT 'homes', homes, * FROM ordering
      UNION ALL SELECT 'mail', mail, * FROM ordering) AS said;

-- Section 4.4 gives the best and the mean of the three workloads.
INSERT INTO claim (claim, least, neutral, simulated)
SELECT format('during a rebuild: %s, %s over native, %s', said.column1, said.column2, kind.column1),
       1 - iif(kind.column1 = 'at best', said.column3, said.column4) / 100, 1,
       (SELECT iif(kind.column1 = 'at best', min(value), avg(value)) FROM ratio
        WHERE workload LIKE 'rebuild %' AND (metric, scheme, other) = (said.column1, said.column2, 'native'))
FROM (VALUES ('rebuild time', 'full-dedupe', 37.1, 20.1), ('rebuild time', 'idedup', 8.4, 3.8),
             ('rebuild time', 'pod', 53.5, 29.0), ('response time', 'full-dedupe', 77.0, 35.0),
             ('response time', 'idedup', 6.4, 5.1), ('response time', 'pod', 88.2, 50.2)) said,
     (VALUES ('at best'), ('on average')) kind;

INSERT INTO claim (claim, neutral, side, simulated)
SELECT format('mail: %s with a large index cache over that with a small one (Figure 3)', column1), 1, column2,
       (SELECT value FROM ratio WHERE (workload, metric, scheme, other) = ('figure 3', column1, '0.1', '0.9'))
FROM (VALUES ('write time', -1), ('read time', 1));

INSERT INTO claim (claim, least, simulated, role)
SELECT column1 || ': ' || column3, column4,
       (SELECT value FROM figure WHERE (workload, scheme, metric) = (column1, column2, column3)), column5
FROM (VALUES ('web-vm', 'pod', 'NVRAM (MB)', 0.8, 'predict'), ('homes', 'pod', 'NVRAM (MB)', 0.3, 'predict'),
             ('mail', 'pod', 'NVRAM (MB)', 1.5, 'predict'), ('web-vm', 'native', 'request (KB)', 14.8, 'fit'),
             ('homes', 'native', 'request (KB)', 13.1, 'fit'), ('mail', 'native', 'request (KB)', 40.8, 'fit'))
UNION ALL
SELECT column1 || ': requests in a day (Table 3)', column2,
       (SELECT avg(requests) FROM trial WHERE label = column1 || ' native'), 'fit'
FROM (VALUES ('web-vm', 154105), ('homes', 64819), ('mail', 328145));
