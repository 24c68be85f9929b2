-- Puts the changes since the base was built into temporary tables. index.py runs these steps.

-- step: changes
CREATE TEMP TABLE changes AS
SELECT unnest(from_json(?, '["INTEGER"]')) AS s, unnest(from_json(?, '["INTEGER"]')) AS p,
       unnest(from_json(?, '["INTEGER"]')) AS o, unnest(from_json(?, '["INTEGER"]')) AS g,
       unnest(from_json(?, '["BOOLEAN"]')) AS is_added;

-- step: tables
CREATE TEMP TABLE held AS FROM base.quads SEMI JOIN changes USING (p, s, o);
-- A revision adds most of its record's quads again, which changes nothing.
CREATE TEMP TABLE effective AS
FROM changes ANTI JOIN held USING (p, s, o, g) WHERE is_added
UNION ALL FROM changes SEMI JOIN held USING (p, s, o, g) WHERE NOT is_added;
-- A triple that joins or leaves a graph is hidden in the base, and added again for each graph that now holds it.
CREATE TEMP TABLE hidden AS SELECT DISTINCT p, s, o FROM held SEMI JOIN effective USING (p, s, o);
CREATE TEMP TABLE added AS
SELECT p, s, o, g, g > min(g) OVER (PARTITION BY p, s, o) AS is_repeat FROM (
    SELECT p, s, o, g FROM held SEMI JOIN hidden USING (p, s, o) ANTI JOIN effective USING (p, s, o, g)
    UNION ALL SELECT p, s, o, g FROM effective WHERE is_added
) ORDER BY p, s, o;
DROP TABLE changes;
DROP TABLE held;

-- step: graphs
SELECT g, sum(CASE WHEN is_added THEN 1 ELSE -1 END) FROM effective GROUP BY g;

-- step: predicates
SELECT p, count(*), count(DISTINCT s), bool_or(is_repeat), list(DISTINCT o) FROM added GROUP BY p;

-- step: texts
CREATE TEMP TABLE added_texts AS
WITH new AS MATERIALIZED (
    SELECT unnest(from_json(?, '["INTEGER"]')) AS p, unnest(from_json(?, '["INTEGER"]')) AS id,
           unnest(from_json(?, '["VARCHAR"]')) AS type, unnest(from_json(?, '["VARCHAR"]')) AS text
)
FROM new ANTI JOIN (SELECT p, id FROM base.texts SEMI JOIN new USING (p, id)) USING (p, id) ORDER BY p, id;

-- step: ranks
CREATE TEMP TABLE ranks AS SELECT unnest(from_json(?, '["INTEGER"]')) AS id, unnest(from_json(?, '["DOUBLE"]')) AS rank;
