-- The claims of section V of the HPDedup paper. Its iDedup is one LRU cache for all streams
-- (`shared`), and its post-processing has no cache (`none`). Workloads and caches are a hundredth of
-- the paper's, so 1,600 kB stands for its 160 MB. Each claim is held to the paper's direction.

CREATE TEMP VIEW figure AS
SELECT substr(label, 1, 1) AS workload, config ->> '$.hpdedup.allocation' AS allocation,
       config ->> '$.hpdedup.policy' AS policy, substr(label, length(rtrim(label, '0123456789kB')) + 1) AS cache,
       100 * (details ->> 'inline_ratio') AS ratio, details ->> 'hits_per_fingerprint' AS hits,
       peak_physical_blocks AS peak
FROM trial;

CREATE TEMP VIEW gain AS
SELECT workload, cache, ours.ratio - theirs.ratio AS points, ours.hits / theirs.hits AS hits
FROM figure ours JOIN figure theirs USING (workload, policy, cache)
WHERE ours.allocation = 'ldss' AND theirs.allocation = 'shared';

-- workload, least and greatest gain over iDedup, share of peak capacity saved, hits over iDedup's
CREATE TEMP VIEW paper AS
SELECT column1 AS workload, column2 AS least, column3 AS most, column4 AS saved, column5 AS hits
FROM (VALUES ('A', 8.04, 23.52, 45.08, 1.409 / 0.781),
             ('B', 6.36, 22.02, 28.29, 3.101 / 0.551),
             ('C', 13.86, 37.75, 12.78, 5.002 / 0.148));

INSERT INTO claim
SELECT workload || ': inline ratio above iDedup''s, at the cache size where it gains least (points)', least, 0.01, NULL,
       (SELECT min(points) FROM gain WHERE workload = paper.workload) FROM paper
UNION ALL
SELECT workload || ': inline ratio above iDedup''s, at the cache size where it gains most (points)', most, 0.01, NULL,
       (SELECT max(points) FROM gain WHERE workload = paper.workload) FROM paper
UNION ALL
SELECT 'the greatest gain grows from A to C (ratio)', 37.75 / 23.52, 1.0001, NULL,
       (SELECT max(points) FROM gain WHERE workload = 'C') / (SELECT max(points) FROM gain WHERE workload = 'A')
UNION ALL
SELECT workload || ': peak capacity below post-processing''s (%)', saved, 0.01, NULL,
       (SELECT 100 - 100.0 * ours.peak / theirs.peak FROM figure ours JOIN figure theirs USING (workload, policy, cache)
        WHERE workload = paper.workload AND ours.allocation = 'ldss' AND theirs.allocation = 'none') FROM paper
UNION ALL
SELECT workload || ': more hits per cached fingerprint than iDedup (ratio)', hits, 1.0001, NULL,
       (SELECT hits FROM gain WHERE workload = paper.workload AND cache = '1600kB') FROM paper;
