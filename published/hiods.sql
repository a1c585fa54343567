-- What the HIODS thesis says in words, in sections 5.3 and 5.4. score.sql explains the columns.

CREATE TEMP VIEW micro AS
SELECT CAST(substr(label, 7) AS INTEGER) AS number, substr(label, 10) AS row, throughput_mib_s AS rate
FROM trial WHERE label LIKE 'table __ sequential%' OR label LIKE 'table __ uniform%';

-- The least ratio, over the eight sequential and uniform rows, of one table to another.
INSERT INTO claim (claim, least, neutral, simulated)
SELECT column3 || ' (least ratio)', column4, 1,
       (SELECT min(a.rate / b.rate) FROM micro a JOIN micro b USING (row)
        WHERE a.number = column1 AND b.number = column2)
FROM (VALUES (14, 16, 'LevelDB: offline without background beats offline with PID', 1.13),
             (16, 13, 'LevelDB: offline with PID beats inline', 1.25),
             (13, 15, 'LevelDB: inline beats offline unthrottled', 1.14));

INSERT INTO claim (claim, least, simulated)
SELECT 'GiB saved of 64 with ' || column1, column2,
       (SELECT space_saved_gib FROM trial WHERE label = 'table 13 sequential 1 ' || column1)
FROM (VALUES ('highperf', 11.5), ('kernels', 45.8));

-- A macro test's samples, with phase 1 to 3, or 4 once the benchmark has stopped.
CREATE TEMP TABLE macro AS
SELECT label, t_s, mode, iops, background_iops,
       sum(changed) OVER (PARTITION BY label ORDER BY t_s) AS phase
FROM (SELECT label, t_s, mode, samples.iops, background_iops,
             target_iops IS NOT lag(target_iops) OVER (PARTITION BY label ORDER BY t_s) AS changed
      FROM samples JOIN trial ON id = run_id WHERE label NOT LIKE 'table %');

CREATE TEMP VIEW phase AS
SELECT label, phase, min(t_s) AS from_s, max(t_s) AS to_s, avg(mode = 'offline') AS offline, avg(iops) AS iops,

       avg(background_iops) FILTER (WHERE mode = 'offline') AS background,
       max(background_iops) FILTER (WHERE mode = 'inline') AS burst
FROM macro GROUP BY label, phase;

INSERT INTO claim (claim, least, simulated)
SELECT column1 || ': mode switches', column2,
       (SELECT mode_switches FROM trial WHERE label = column1)
FROM (VALUES ('mountain', 2), ('valley', 3), ('stairs-up', 2), ('stairs-down', 1));

-- The modes of the three phases, as the letters i and o.
INSERT INTO claim (claim, least, neutral, simulated)
SELECT column1 || ': phases are ' || column2 || ' (least share of a phase in that mode)',
       1, 0.5,
       (SELECT min(iif(substr(column2, 2 * phase - 1, 1) = 'o', offline, 1 - offline)) FROM phase
        WHERE label = column1 AND phase <= 3)
FROM (VALUES ('mountain', 'i-o-i'), ('valley', 'o-i-o'), ('stairs-up', 'i-o-o'),
             ('stairs-down', 'o-o-i'));

INSERT INTO claim (claim, least, simulated)
SELECT 'mountain: the burst after the switch back reaches (ops/s)', 25000,
       (SELECT burst FROM phase WHERE label = 'mountain' AND phase = 3)
UNION ALL
-- A paced run cannot end early, so what is held to the thesis is how late it ends.
SELECT column1 || ': the benchmark ends behind its schedule by (s)', column2 - column3,
       (SELECT sim_seconds - column3 FROM trial WHERE label = column1)
FROM (VALUES ('valley', 6300, 16777216 * (2 / 20000.0 + 1 / 4000.0)),
             ('stairs-up', 6400, 16777216 * (1 / 4000.0 + 1 / 16000.0 + 1 / 20000.0)))
UNION ALL
-- The thesis says that each goal is reached.
SELECT format('%s: foreground throughput in phase %d (ops/s)', column1, column2), column3,
       (SELECT iops FROM phase WHERE label = column1 AND phase = column2)
FROM (VALUES ('mountain', 2, 20000), ('valley', 1, 20000), ('valley', 3, 20000), ('stairs-up', 2, 16000),
             ('stairs-up', 3, 20000), ('stairs-down', 1, 20000), ('stairs-down', 2, 16000));

-- At 20,000 ops/s the PID holds the job far below what it does unthrottled, in the burst.
INSERT INTO claim (claim, least, neutral, simulated)
SELECT column1 || ': the PID cuts background work at 20,000 ops/s (share of its burst)',
       column3 / 25000.0, 1,
       (SELECT background / (SELECT max(burst) FROM phase WHERE label = column1) FROM phase
        WHERE label = column1 AND phase = column2)
FROM (VALUES ('mountain', 2, 800), ('valley', 3, 450), ('stairs-up', 3, 450),
             ('stairs-down', 1, 5000));

INSERT INTO claim (claim, least, neutral, simulated)
SELECT column1, column5, 1,
       (SELECT a.background / b.background FROM phase a JOIN phase b USING (label)
        WHERE label = column2 AND a.phase = column3 AND b.phase = column4)
FROM (VALUES
 ('valley: less background work in the last phase than the first (ratio)', 'valley', 3, 1, 0.07),
 ('stairs-up: less background work at 20,000 ops/s than at 16,000 (ratio)', 'stairs-up', 3, 2, 0.3));
