-- The runs to overlay. Each is named by its number and by what sets its config apart from the others'.
chosen AS MATERIALIZED (
    SELECT picked.key + 1 AS line, runs.id, coalesce(label, scheme) AS label, config,
           coalesce(workload ->> '$.files[0].path', '') AS trace
    FROM json_each(?5) picked JOIN runs ON runs.id = picked.value),
leaf AS MATERIALIZED (
    SELECT line, fullkey, key, iif(type IN ('true', 'false', 'null'), type, atom) AS value
    FROM chosen, json_tree(config) WHERE type NOT IN ('object', 'array') AND key != 'label'
    UNION ALL SELECT line, 'trace', 'trace', substr(trace, length(rtrim(trace, replace(trace, '/', ''))) + 1) FROM chosen),
differing AS (SELECT fullkey FROM leaf GROUP BY fullkey HAVING count(DISTINCT value) > 1),
named AS MATERIALIZED (
    SELECT line, id, config ->> 'block_size' AS block_size,
           substr(id || ': ' || iif((SELECT count(*) FROM differing) BETWEEN 1 AND 3,
                                    (SELECT group_concat(iif(key IN ('scheme', 'policy', 'trace'), '', key || ' = ') || value, ', ')
                                     FROM leaf WHERE leaf.line = chosen.line AND fullkey IN differing), label), 1, 50) AS name
    FROM chosen)
