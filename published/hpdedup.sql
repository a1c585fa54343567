-- The claims of the HPDedup paper. Its iDedup is one LRU cache for all streams (`shared`), and its
-- post-processing has no cache (`none`). Caches and distances are a twentieth of the paper's, so 8 MB
-- stands for its 160 MB. Figures are means over the seeds.

CREATE TEMP VIEW figure AS
SELECT substr(label, 1, 1) AS workload, config ->> '$.hpdedup.allocation' AS allocation,
       config ->> '$.hpdedup.policy' AS policy, substr(label, length(rtrim(label, '0123456789MB')) + 1) AS cache,
       avg(100 * (details ->> 'inline_ratio')) AS ratio, avg(details ->> 'hits_per_fingerprint') AS hits,
       avg(peak_physical_blocks) AS peak
FROM trial WHERE label GLOB '[ABC] *' GROUP BY label;

CREATE TEMP VIEW gain AS
SELECT workload, cache, ours.allocation, ours.policy, ours.ratio - theirs.ratio AS points,
       ours.hits / theirs.hits AS hits
FROM figure ours JOIN figure theirs USING (workload, cache) WHERE theirs.allocation = 'shared';

-- Figure 6: the least and the greatest gain over iDedup, across the cache sizes.
CREATE TEMP VIEW range AS
SELECT column1 AS workload, column2 AS policy, column3 AS least, column4 AS most
FROM (VALUES ('A', 'lru', 8.04, 23.52), ('B', 'lru', 6.36, 22.02), ('C', 'lru', 13.86, 37.75),
             ('A', 'lfu', 3.56, 13.90), ('B', 'lfu', 3.77, 16.02), ('C', 'lfu', 12.97, 28.37),
             ('A', 'arc', 10.58, 27.72), ('B', 'arc', 8.09, 30.19), ('C', 'arc', 15.38, 39.70));

INSERT INTO claim (claim, least, neutral, simulated)
SELECT format('%s, %s: the %s gain in inline ratio over iDedup (points)', workload, upper(policy), column1),
       iif(column1 = 'least', least, most), 0,
       (SELECT iif(column1 = 'least', min(points), max(points)) FROM gain
        WHERE workload = range.workload AND policy = range.policy AND allocation = 'ldss' HAVING count(*) > 1)
FROM range, (VALUES ('least'), ('greatest'));

CREATE TEMP VIEW mean AS
SELECT workload, policy, avg(ratio) AS ratio FROM figure WHERE allocation = 'ldss' GROUP BY 1, 2;

INSERT INTO claim (claim, neutral, side, simulated)
SELECT format('%s: %s over %s, in the mean over the sizes (points)', a.workload, upper(a.policy), upper(b.policy)),
       0, 1, a.ratio - b.ratio
FROM mean a JOIN mean b USING (workload) WHERE (a.policy, b.policy) IN (VALUES ('arc', 'lru'), ('lru', 'lfu'))
UNION ALL
SELECT workload || ': the estimator over sampling alone (points, Figure 4)', 0, 1, a.ratio - b.ratio
FROM figure a JOIN figure b USING (workload, policy, cache) WHERE a.allocation = 'ldss' AND b.allocation = 'sampling';

INSERT INTO claim (claim, least, neutral, simulated)
SELECT 'the greatest gain of C over that of A', 37.75 / 23.52, 1,
       max(points) FILTER (WHERE workload = 'C') / max(points) FILTER (WHERE workload = 'A')
FROM gain WHERE policy = 'lru' AND allocation = 'ldss'
UNION ALL
SELECT column1 || ': peak capacity below that of post-processing (%, Figure 7)', column2, 0,
       (SELECT 100 - 100.0 * ours.peak / theirs.peak FROM figure ours JOIN figure theirs USING (workload, policy, cache)
        WHERE workload = column1 AND ours.allocation = 'ldss' AND theirs.allocation = 'none')
FROM (VALUES ('A', 45.08), ('B', 28.29), ('C', 12.78))
UNION ALL
SELECT format('%s, %s: hits per cached fingerprint of %s over iDedup (Table IV)', column1, column2,
              iif(column3 = 'ldss', 'HPDedup', 'DIODE')), column4, 1,
       (SELECT hits FROM gain WHERE workload = column1 AND cache = column2 AND allocation = column3 AND policy = 'lru')
FROM (VALUES ('A', '8MB', 'ldss', 1.409 / 0.781), ('B', '8MB', 'ldss', 3.101 / 0.551), ('C', '8MB', 'ldss', 5.002 / 0.148),
             ('A', '16MB', 'ldss', 1.812 / 1.301), ('B', '16MB', 'ldss', 4.024 / 0.665), ('C', '16MB', 'ldss', 5.918 / 0.204),
             ('A', '8MB', 'diode', 0.805 / 0.781), ('B', '8MB', 'diode', 0.598 / 0.551), ('C', '8MB', 'diode', 0.181 / 0.148),
             ('A', '16MB', 'diode', 1.437 / 1.301), ('B', '16MB', 'diode', 0.812 / 0.665), ('C', '16MB', 'diode', 0.247 / 0.204))
UNION ALL
SELECT 'A, with adaptive thresholds: inline ratio of HPDedup over DIODE (Figure 10)', 68.96 / 57.62, 1,
       (SELECT (a.details ->> 'inline_ratio') / (b.details ->> 'inline_ratio') FROM trial a, trial b
        WHERE a.label = 'figure 10 ldss' AND b.label = 'figure 10 diode');

-- In workload B, streams 0 to 9 are mail. In workload A, 0 to 14 are mail, and 20 on are homes and web.
CREATE TEMP VIEW detail AS
SELECT label, CAST(substr(key, 8) AS INTEGER) AS stream, key LIKE '%threshold' AS is_threshold, value
FROM trial, json_each(details) WHERE key LIKE 'stream%';

INSERT INTO claim (claim, neutral, side, simulated)
SELECT 'B: mail holds most of the cache (share, Figure 9)', 0.5, 1, 10 * avg(value)
FROM detail WHERE label = 'B ldss lru 8MB' AND stream < 10 AND NOT is_threshold
UNION ALL
SELECT 'A: mail''s threshold over that of homes and web (Figure 10)', 1, 1,
       avg(value) FILTER (WHERE stream < 15) / avg(value) FILTER (WHERE stream >= 20)
FROM detail WHERE label = 'figure 10 ldss' AND is_threshold;

-- The stand-ins were made to fit Table III, Figure 5 and the LRU row of Table II. Its other rows were not used.
CREATE TEMP VIEW found AS
SELECT substr(label, 10) AS policy, name, 100.0 * streams.duplicate_blocks_inline / streams.blocks_written
       / (SELECT column2 FROM (VALUES ('mail', 0.9098), ('ftp', 0.2077), ('homes', 0.3048), ('web-vm', 0.5498))
          WHERE column1 = name) AS percent
FROM trial JOIN streams ON run_id = id WHERE label LIKE 'table II %';

INSERT INTO claim (claim, least, simulated, role)
SELECT format('%s: duplicates that %s finds (%%, Table II)', column2, upper(column1)), 100.0 * column3 / column4,
       (SELECT percent FROM found WHERE policy = column1 AND name = column2), iif(column1 = 'lru', 'fit', 'predict')
FROM (VALUES ('lru', 'mail', 399622, 1633424), ('lru', 'ftp', 11977, 387140), ('lru', 'homes', 20568, 32688),
             ('lru', 'web-vm', 16667, 30534), ('lfu', 'mail', 381157, 1633424), ('lfu', 'homes', 19984, 32688),
             ('lfu', 'web-vm', 16072, 30534), ('arc', 'mail', 1119355, 1633424), ('arc', 'homes', 22248, 32688),
             ('arc', 'web-vm', 12245, 30534))
UNION ALL
-- The paper does not say how low an LDSS is refused. `hpdedup.admission` was chosen to meet this figure.
SELECT 'C, 8MB: hits per cached fingerprint of HPDedup (Table IV)', 5.002,
       (SELECT hits FROM figure WHERE (workload, allocation, policy, cache) = ('C', 'ldss', 'lru', '8MB')), 'fit'
UNION ALL
SELECT column1 || ': duplicates (% of writes, Table III)', column2,
       (SELECT 100.0 * duplicate_blocks_inline / blocks_written FROM trial WHERE label = 'figure 5 ' || column1 || ' 1'), 'fit'
FROM (VALUES ('mail', 90.98), ('ftp', 20.77), ('home', 30.48), ('web', 54.98))
UNION ALL
SELECT format('%s: duplicates left at a threshold of %d (%%, Figure 5)', column1, column2), column3,
       (SELECT 100.0 * a.duplicate_blocks_inline / b.duplicate_blocks_inline FROM trial a, trial b
        WHERE a.label = format('figure 5 %s %d', column1, column2) AND b.label = 'figure 5 ' || column1 || ' 1'), 'fit'
FROM (VALUES ('mail', 16, 95.7), ('ftp', 16, 90.9), ('home', 16, 32.0), ('web', 2, 61.9), ('web', 16, 43.1));
