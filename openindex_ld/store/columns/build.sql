-- Builds a base of the column index. builder.py runs these steps, in the draft's folder.

-- step: start
SET enable_progress_bar = false;
-- Small row groups let a scan of one predicate skip the rest. The version keeps the file readable by other releases.
ATTACH 'columns.duckdb' AS base (ROW_GROUP_SIZE 32768, STORAGE_VERSION 'v1.4.0');
CREATE TEMP MACRO lines(file, fields) AS TABLE FROM read_csv(
    file, columns = fields, delim = '\t', quote = '', escape = '', header = false, auto_detect = false,
    new_line = '\n', max_line_size = getvariable('line_bytes'), buffer_size = 2 * getvariable('line_bytes')
);
CREATE TEMP VIEW log AS
FROM lines(getvariable('log'), {s: 'VARCHAR', p: 'VARCHAR', o: 'VARCHAR', g: 'VARCHAR', step: 'BIGINT'});

-- step: from_nothing
CREATE TEMP TABLE earlier_terms (term VARCHAR);
CREATE TEMP TABLE earlier_quads (p INTEGER, s INTEGER, o INTEGER, g INTEGER);

-- step: from_earlier
ATTACH 'columns-work/earlier/columns.duckdb' AS earlier (READ_ONLY);
CREATE TEMP TABLE earlier_terms AS FROM lines('columns-work/earlier/columns.terms', {term: 'VARCHAR'});
CREATE TEMP VIEW earlier_quads AS FROM earlier.quads;

-- step: spellings
CREATE TEMP TABLE spellings AS SELECT DISTINCT unnest([s, p, o, g]) AS spelling FROM log;
CREATE TEMP TABLE respelled (spelling VARCHAR, term VARCHAR);

-- step: doubtful
FROM spellings
WHERE (contains(spelling, '\') OR NOT ends_with(spelling, '"') AND starts_with(spelling, '"') OR starts_with(spelling, '<<'))
  AND regexp_matches(spelling, getvariable('may_be_respelled'))
  AND NOT regexp_full_match(spelling, getvariable('is_regular'));

-- step: respell
INSERT INTO respelled SELECT unnest(from_json(?, '["VARCHAR"]')), unnest(from_json(?, '["VARCHAR"]'));

-- step: numbers
-- The types and the order are those of terms.py. A term's id is its row number.
CREATE TEMP TABLE terms AS
WITH every AS (
    SELECT spelling AS term FROM spellings ANTI JOIN respelled USING (spelling)
    UNION ALL
    SELECT term FROM (SELECT term FROM earlier_terms UNION ALL SELECT DISTINCT term FROM respelled ANTI JOIN earlier_terms USING (term))
    ANTI JOIN spellings ON term = spelling
), parted AS (
    SELECT term, CASE WHEN NOT starts_with(term, '"') THEN NULL WHEN ends_with(term, '"') THEN ''
                      ELSE regexp_extract(term, '[^"]*$') END AS suffix
    FROM every
), typed AS (
    SELECT term,
        CASE
            WHEN suffix = '' THEN getvariable('string')
            WHEN suffix IS NULL THEN CASE WHEN starts_with(term, '_') THEN '0' WHEN starts_with(term, '<<') THEN '3' ELSE '1' END
            WHEN starts_with(suffix, '@') AND contains(suffix, '--')
                THEN replace(getvariable('tagged'), 'langString', 'dirLangString') || suffix[2:]
            WHEN starts_with(suffix, '@') THEN getvariable('tagged') || suffix[2:]
            WHEN NOT regexp_full_match(term, getvariable('is_regular')) THEN '2' || suffix[4:-2] || ' '
            WHEN contains(term, 'Z"') THEN getvariable('utc_time')
            ELSE '2' || suffix[4:-2] || '  regular'
        END AS type,
        CASE
            WHEN starts_with(term, '_') THEN term
            WHEN suffix IS NULL OR NOT contains(term, '\') THEN term[2:-2 - length(coalesce(suffix, ''))]
            ELSE json_extract_string(term[:-1 - length(suffix)], '$')
        END AS text
    FROM parted
)
FROM typed ORDER BY type, CASE WHEN type = getvariable('integer') THEN text::BIGINT END, text;
DROP TABLE spellings;

CREATE TEMP VIEW ids AS
SELECT term AS spelling, rowid::INTEGER AS id FROM terms
UNION ALL SELECT spelling, terms.rowid::INTEGER FROM terms JOIN respelled USING (term);
CREATE TEMP VIEW resources AS FROM ids WHERE NOT starts_with(spelling, '"');
CREATE TEMP TABLE renumbered AS
SELECT earlier_terms.rowid::INTEGER AS old, terms.rowid::INTEGER AS id FROM terms JOIN earlier_terms USING (term);
DROP TABLE earlier_terms;

-- The joins are written in the order in which they should run: the right side is the one held in memory.
SET disabled_optimizers = 'join_order,build_side_probe_side';
CREATE TEMP TABLE changes AS
SELECT p.id AS p, s.id AS s, o.id AS o, g.id AS g, step FROM log
JOIN resources p ON p.spelling = log.p JOIN resources g ON g.spelling = log.g
JOIN resources s ON s.spelling = log.s JOIN ids o ON o.spelling = log.o;
CREATE TEMP TABLE removed AS FROM changes WHERE step % 2 = 1;
CREATE TEMP VIEW kept AS
FROM (
    FROM changes WHERE step % 2 = 0
    UNION ALL
    SELECT p.id, s.id, o.id, g.id, -1 FROM earlier_quads q
    JOIN renumbered p ON p.old = q.p JOIN renumbered s ON s.old = q.s
    JOIN renumbered o ON o.old = q.o JOIN renumbered g ON g.old = q.g
) q
ANTI JOIN removed r ON r.p = q.p AND r.s = q.s AND r.o = q.o AND r.g = q.g AND r.step > q.step;

-- step: drop_unused_terms
CREATE TEMP TABLE remaining AS FROM kept;
CREATE OR REPLACE TEMP TABLE renumbered AS
SELECT old, (row_number() OVER (ORDER BY old) - 1)::INTEGER AS id
FROM (SELECT DISTINCT unnest([p, s, o, g]) AS old FROM remaining);
CREATE OR REPLACE TEMP TABLE terms AS SELECT terms.* FROM terms JOIN renumbered ON old = terms.rowid ORDER BY id;
CREATE OR REPLACE TEMP VIEW kept AS
SELECT p.id AS p, s.id AS s, o.id AS o, g.id AS g FROM remaining q
JOIN renumbered p ON p.old = q.p JOIN renumbered s ON s.old = q.s
JOIN renumbered o ON o.old = q.o JOIN renumbered g ON g.old = q.g;

-- step: tables
-- A triple that several graphs hold is marked in all but one of them, so the unmarked rows are the default graph.
CREATE TEMP TABLE triples AS SELECT p, s, o, min(g) AS g, max(g) AS last FROM kept GROUP BY ALL;
CREATE TABLE base.quads AS
SELECT p, s, o, g, false AS is_repeat FROM triples
UNION ALL
SELECT DISTINCT q.p, q.s, q.o, q.g, true FROM kept q
JOIN (FROM triples WHERE g < last) t ON t.p = q.p AND t.s = q.s AND t.o = q.o AND t.g < q.g
ORDER BY p, s, o, g;
DROP TABLE triples;
DROP TABLE changes;

-- A literal's text stands once for each predicate that has it, so a filter on titles reads no abstracts.
-- All other terms stand under the predicate -1.
CREATE TEMP TABLE objects AS SELECT p, o, count(*) AS uses FROM base.quads WHERE NOT is_repeat GROUP BY ALL;
CREATE TABLE base.texts AS
SELECT -1 AS p, rowid::INTEGER AS id, type, text FROM terms WHERE NOT starts_with(type, '2')
UNION ALL
SELECT p, o, type, text FROM terms JOIN objects ON o = terms.rowid WHERE starts_with(type, '2')
ORDER BY p, id;

-- step: types
SELECT type, min(rowid), max(rowid) + 1, bool_and(strlen(text) = length(text)) FROM terms GROUP BY type ORDER BY type;

-- step: graphs
SELECT g, count(*) FROM base.quads GROUP BY g ORDER BY g;

-- step: predicates
SELECT p, term, triples, subjects, objects, has_repeats, types, is_ascii
FROM terms JOIN (
    SELECT p, count(*) FILTER (NOT is_repeat) AS triples, approx_count_distinct(s) AS subjects, bool_or(is_repeat) AS has_repeats
    FROM base.quads GROUP BY p
) ON p = terms.rowid
JOIN (
    SELECT p, count(*) AS objects, list(DISTINCT type) AS types, bool_and(is_ascii) AS is_ascii
    FROM objects JOIN (SELECT rowid AS o, type, strlen(text) = length(text) AS is_ascii FROM terms) USING (o) GROUP BY p
) USING (p)
ORDER BY p;

-- step: frequent
SELECT p, term, uses FROM terms JOIN (FROM objects WHERE uses >= 32 ORDER BY uses DESC, p, o LIMIT 10000) ON o = terms.rowid
WHERE strlen(term) < 500 ORDER BY p, o;

-- step: finish
DETACH base;
