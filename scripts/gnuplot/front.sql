-- Points of the front get a letter and a line of text, except those that would crowd the one before.
WITH RECURSIVE @points,
span AS (SELECT min(shortfall_ops) AS least_shortfall, max(shortfall_ops) AS most_shortfall,
                min(unreclaimed_gib_s) AS least_space, max(unreclaimed_gib_s) AS most_space, max(repeats) AS repeats
         FROM point_means WHERE study_id = ?1),
along AS MATERIALIZED (
    SELECT id, shortfall_ops, unreclaimed_gib_s,
           (shortfall_ops - least_shortfall) / (most_shortfall - least_shortfall + 1e-9)
               + (most_space - unreclaimed_gib_s) / (most_space - least_space + 1e-9) AS progress
    FROM front, span WHERE study_id = ?1),
picked(letter, progress) AS (
    SELECT 1, min(progress) FROM along
    UNION ALL SELECT letter + 1, (SELECT min(progress) FROM along WHERE progress > picked.progress + 0.25)
    FROM picked WHERE progress IS NOT NULL),
lettered AS (
    SELECT letter, min(id) AS run, shortfall_ops, unreclaimed_gib_s FROM picked JOIN along USING (progress) GROUP BY letter),
described AS (
    SELECT *, (SELECT group_concat(brief || ' = ' || label, ', ') FROM setting WHERE setting.run = lettered.run) AS words
    FROM lettered)
SELECT 'Space against the goal' AS heading,
       coalesce((SELECT group_concat(DISTINCT shown_as(scheme, scheme)) FROM runs
        WHERE study_id = ?1 AND status = 'done' AND unreclaimed_gib_s IS NULL), '') AS jobless,
       span.*, EXISTS (SELECT 1 FROM tuning WHERE study_id = ?1) AS is_tuning,
       spec ->> '$.bound.shortfall_ops' AS estimate_shortfall, spec ->> '$.bound.unreclaimed_gib_s' AS estimate_space,
       spec -> 'bound' IS NOT NULL AS has_estimate, (SELECT count(*) FROM lettered) AS letters,
       4.1 + 0.22 * (SELECT count(*) FROM lettered) AS tall,
       (SELECT group_concat(format('%.9g %.9g', shortfall_ops, unreclaimed_gib_s), ' ') FROM described) AS places,
       (SELECT group_concat(char(64 + letter) || ': ' || iif(coalesce(length(words), 99) > 54, 'run ' || run,
                                                             replace(words, '|', '/')) || '|', '') FROM described) AS captions,
       (SELECT count(DISTINCT scheme) FROM point_means JOIN runs USING (id) WHERE runs.study_id = ?1) AS series_count
FROM span, study
WHERE most_space > 0 AND NOT EXISTS (SELECT 1 FROM runs WHERE study_id = ?1 AND NOT is_shown(scheme))
  AND (is_tuning OR least_shortfall < most_shortfall OR least_space < most_space)
  AND (SELECT kind FROM studies WHERE id = ?1) != 'compare';

SELECT DISTINCT dense_rank() OVER (ORDER BY scheme) AS line, shown_as(scheme, scheme) AS name, scheme
FROM point_means JOIN runs USING (id) WHERE runs.study_id = ?1;

SELECT point_means.shortfall_ops, point_means.unreclaimed_gib_s, dense_rank() OVER (ORDER BY scheme) AS line
FROM point_means JOIN runs USING (id) WHERE runs.study_id = ?1;

SELECT shortfall_ops, unreclaimed_gib_s, dense_rank() OVER (ORDER BY parameters ->> 'trace') AS trace
FROM front WHERE study_id = ?1 ORDER BY 3, 1;

SELECT shortfall_ops, unreclaimed_gib_s, point = 0 AS given, rank = 1 AS tuned FROM tuning
WHERE study_id = ?1 AND (point = 0 OR rank = 1);
