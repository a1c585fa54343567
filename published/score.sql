-- Judges the claims of one paper. Its own script fills in `claim`:
--
--   least, most  The published figure or range, if there is one. `most` may be left null.
--   neutral      The value that would mean no effect, if the claim has a direction.
--   side         1 if the effect is above that and -1 if below. The figure says so where there is one.
--   simulated    Null if the claim's runs were left out.
--   role         'fit' if an input was chosen to meet the figure. Such a row is no part of the score,
--                and is held to 10%.
--
-- A direction holds if the simulated figure lies on the paper's side of neutral. A magnitude holds if
-- it is also within 25% of the published figure or range.
INSERT INTO claims (study_id, claim, published, low, high, simulated, holds, direction_holds, magnitude_holds, role)
SELECT ?1, claim, published, low, high, simulated, coalesce(direction, 1) AND coalesce(within, 1), direction,
       iif(within IS NULL, NULL, within AND coalesce(direction, 1)), role
FROM (SELECT *, simulated BETWEEN low AND high AS within,
             (simulated - neutral) * coalesce(side, published - neutral) > 0 AS direction
      FROM (SELECT rowid AS place, *, (least + coalesce(most, least)) / 2.0 AS published,
                   least * iif(role = 'fit', 0.9, 0.75) AS low,
                   coalesce(most, least) * iif(role = 'fit', 1.1, 1.25) AS high
            FROM claim))
WHERE simulated IS NOT NULL ORDER BY place;
