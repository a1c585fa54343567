-- A sweep's points, each with the mean of the metric over its repeats and over nothing else.
study AS (SELECT spec ->> 'repeats' AS repeats, spec ->> 'samples' > 0 AS is_sampled, spec
          FROM studies WHERE id = ?1 AND kind IN ('sweep', 'tune', 'compare')),
point AS MATERIALIZED (
    SELECT id AS run, min(point) AS place, parameters, avg(runs.@metric) AS mean,
           coalesce(ci95(runs.@metric), 0) AS ci95
    FROM runs WHERE study_id = ?1 AND status = 'done' AND parameters IS NOT NULL AND is_shown(scheme)
      AND (runs.@metric IS NOT NULL OR '@figure' = 'tails')
    GROUP BY parameters),
plain AS (
    SELECT run, key, value, type IN ('integer', 'real') AS is_number,
           -- Numbers go by their size, and other values in the order in which the user gave them.
           iif(type IN ('integer', 'real'), value,
               iif(key = 'scheme', 1e7 * is_shown(value), 0) + min(place) OVER (PARTITION BY key, value)) AS position,
           ?4 -> 'keys' -> ('$."' || key || '"') ->> 'brief' AS brief,
           CASE WHEN type IN ('true', 'false', 'null') THEN type
                WHEN key = 'trace' THEN substr(value, length(rtrim(value, replace(value, '/', ''))) + 1)
                WHEN type NOT IN ('integer', 'real') THEN value
                ELSE CASE ?4 -> 'keys' -> ('$."' || key || '"') ->> 'dimension'
                     WHEN 'time' THEN replace(readable_time(value), 'us', 'µs')
                     WHEN 'size' THEN readable_size(value)
                     WHEN 'rate' THEN readable_size(value) || '/s'
                     ELSE format(iif(abs(value) BETWEEN 1e3 AND 1e7, '%.0f', '%.3g'), value) END
           END AS label
    FROM point, json_each(parameters)),
setting AS MATERIALIZED (
    SELECT run, key, value, position, is_number, shown_as(key, brief) AS brief, shown_as(label, label) AS label FROM plain),
-- The second key tells lines apart, or the rows of a heat map. Each combination of the other keys
-- has a panel. In a Latin hypercube no two points share one, so all go in a single panel.
-- If the scheme is the only key, it is the second too, so that each scheme has its own style.
second AS (SELECT iif('@figure' != 'heatmap' AND (count(DISTINCT quote(value)) > iif(key = 'scheme', 24, 8) OR is_sampled),
                      NULL, key) AS key
           FROM setting, study WHERE key = coalesce(?3, iif(?2 = 'scheme', ?2, NULL))),
placed AS MATERIALIZED (
    SELECT point.*, x.position AS x, x.label AS x_label, x.is_number, y.position AS y, y.label AS y_label,
           iif(y.key = 'scheme', y.value, NULL) AS scheme, y.key IS ?2 AS is_alone,
           iif(y.key IN ('scheme', 'trace'), '', y.brief || ' = ') || y.label AS series_name,
           iif(is_sampled, '', json_remove(parameters, '$."' || ?2 || '"', '$."' || coalesce(y.key, ?2) || '"')) AS rest
    FROM study, point JOIN setting x ON x.run = point.run AND x.key = ?2
    LEFT JOIN setting y ON y.run = point.run AND y.key = (SELECT key FROM second)),
panel AS MATERIALIZED (
    SELECT row_number() OVER (ORDER BY min(place)) AS number, rest, min(run) AS run FROM placed GROUP BY rest),
titled AS (
    SELECT number, rest, coalesce((SELECT group_concat(brief || ' = ' || label, ', ') FROM setting
                                   WHERE setting.run = panel.run AND rest != ''
                                     AND rest -> ('$."' || key || '"') IS NOT NULL), '') AS title
    FROM panel WHERE number <= 24),
facts AS (
    SELECT shown_as('@metric', ?4 ->> 'name') AS quantity, ?4 ->> 'unit' AS unit,
           shown_as(?2, ?4 -> 'keys' -> ('$."' || ?2 || '"') ->> 'name') AS x_name,
           shown_as(?3, coalesce(?4 -> 'keys' -> ('$."' || ?3 || '"') ->> 'name', '')) AS y_name,
           (SELECT count(*) FROM titled) AS panels, (SELECT count(*) FROM panel) AS all_panels, repeats, is_sampled
    FROM study, studies WHERE id = ?1 AND (kind = 'sweep' OR kind = 'compare' AND '@figure' = 'bars'))
