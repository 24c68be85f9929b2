-- Store format 1. docs/store.md describes it.

-- THE TRUTH: rows are only ever added.

-- A row here is the commit point: it publishes graphs/{number} together with the ledger's new rows.
CREATE TABLE IF NOT EXISTS generations (
    number INTEGER PRIMARY KEY,
    published_at TEXT NOT NULL,
    base TEXT NOT NULL,
    mapping TEXT NOT NULL -- the fingerprint of the profiles that derived this generation
) STRICT;

CREATE TABLE IF NOT EXISTS revisions (
    id INTEGER PRIMARY KEY,
    iri TEXT NOT NULL,
    number INTEGER NOT NULL, -- from 1
    generation INTEGER NOT NULL,
    profile TEXT NOT NULL,
    grade TEXT NOT NULL,
    withdrawal TEXT, -- the reason, in a tombstone
    fingerprint BLOB NOT NULL, -- SHA-256 of the JSON value, whatever its layout
    sha256 BLOB NOT NULL, -- of the text
    envelope TEXT NOT NULL, -- JSON: the uri and cid that came with the record
    findings TEXT NOT NULL, -- JSON: [[severity, field, message], ...]
    file TEXT NOT NULL,
    line INTEGER,
    text BLOB NOT NULL,
    UNIQUE (iri, number)
) STRICT;

-- RDF files and tables of decisions. The newest row for a graph is the current one.
CREATE TABLE IF NOT EXISTS documents (
    id INTEGER PRIMARY KEY,
    graph TEXT NOT NULL,
    generation INTEGER NOT NULL,
    name TEXT NOT NULL,
    origin TEXT NOT NULL, -- where the file was, to tell it from another of the same name
    syntax TEXT NOT NULL,
    sha256 BLOB NOT NULL,
    quads INTEGER NOT NULL,
    graphs TEXT NOT NULL, -- JSON: every graph that the file writes to, as N-Quads terms
    withdrawal TEXT
) STRICT;
CREATE INDEX IF NOT EXISTS documents_by_graph ON documents (graph, id);

CREATE TABLE IF NOT EXISTS document_chunks (
    document INTEGER NOT NULL,
    position INTEGER NOT NULL,
    bytes BLOB NOT NULL,
    UNIQUE (document, position)
) STRICT;

-- The files of the profiles that the store has adopted. A ledger of format 1 may lack this table; a writer adds it.
CREATE TABLE IF NOT EXISTS profile_files (
    profile TEXT NOT NULL,
    version INTEGER NOT NULL, -- from 1; the highest is the current one
    name TEXT NOT NULL,
    bytes BLOB NOT NULL,
    UNIQUE (profile, version, name)
) STRICT;

-- Which row of a table, or which MARC or Dublin Core record, gave which record. It keeps the IRI when the row is
-- read in another way. No text of a cell is here. A ledger of format 1 may lack this table; a writer adds it.
CREATE TABLE IF NOT EXISTS source_rows (
    iri TEXT NOT NULL,
    digest BLOB NOT NULL, -- of all its cells
    reading BLOB NOT NULL, -- the digest of what the crosswalk made of it
    given_id TEXT, -- the row's own id, if it has one
    unused BLOB NOT NULL -- for each unused cell, four bytes of the digest of its heading and four of its text
) STRICT;
CREATE INDEX IF NOT EXISTS source_rows_by_iri ON source_rows (iri);
CREATE INDEX IF NOT EXISTS source_rows_by_reading ON source_rows (reading);
CREATE INDEX IF NOT EXISTS source_rows_by_given_id ON source_rows (given_id) WHERE given_id IS NOT NULL;
CREATE INDEX IF NOT EXISTS source_rows_by_digest ON source_rows (digest);

-- DERIVED: `rebuild` empties these and fills them again.

CREATE TABLE IF NOT EXISTS records (
    id INTEGER PRIMARY KEY, -- of its first revision
    path TEXT NOT NULL UNIQUE, -- where it resolves, decoded
    revision INTEGER NOT NULL, -- the id of its newest
    iri TEXT NOT NULL,
    profile TEXT, -- null once withdrawn, which takes it off every list
    namespace TEXT, -- a work's, as a path
    title TEXT NOT NULL,
    creators TEXT NOT NULL, -- one a line
    year INTEGER,
    issue TEXT,
    sort_key TEXT NOT NULL,
    issue_key TEXT,
    statements TEXT NOT NULL, -- the ids of those that it causes
    facets TEXT NOT NULL, -- their ids
    title_words INTEGER NOT NULL -- from 1; 0 keeps the record out of searches
) STRICT;
CREATE INDEX IF NOT EXISTS records_by_profile ON records (profile, sort_key) WHERE profile IS NOT NULL;
CREATE INDEX IF NOT EXISTS records_by_namespace ON records (namespace, sort_key) WHERE namespace IS NOT NULL;

-- Triples that records cause about something else. One is in the graph for as long as any record causes it.
CREATE TABLE IF NOT EXISTS statements (
    id INTEGER PRIMARY KEY,
    subject TEXT NOT NULL,
    predicate TEXT NOT NULL,
    object TEXT NOT NULL,
    graph TEXT NOT NULL,
    needs_subject INTEGER NOT NULL,
    causes INTEGER NOT NULL,
    UNIQUE (subject, predicate, object, graph)
) STRICT;

CREATE TABLE IF NOT EXISTS link_targets (iri TEXT PRIMARY KEY) STRICT, WITHOUT ROWID;

CREATE TABLE IF NOT EXISTS facets (
    id INTEGER PRIMARY KEY, -- its last four bits tell its name
    name TEXT NOT NULL,
    key TEXT NOT NULL, -- the label, folded
    label TEXT NOT NULL,
    records INTEGER NOT NULL,
    UNIQUE (name, key)
) STRICT;
CREATE INDEX IF NOT EXISTS facets_by_size ON facets (name, records DESC, key);

-- What ranking and facet counts need of every match, as arrays. store/search_blocks.py has their layout.
CREATE TABLE IF NOT EXISTS search_blocks (
    block INTEGER PRIMARY KEY,
    title_words BLOB NOT NULL,
    title_starts BLOB NOT NULL,
    facet_counts BLOB NOT NULL,
    facets BLOB NOT NULL
) STRICT;

-- A row is one field of one record: its rowid is 4 * record + field, so one pass finds a word and where it is.
-- The words are folded and split by store/words.py, so the plainest tokenizer serves.
CREATE VIRTUAL TABLE IF NOT EXISTS search USING fts5 (words, tokenize = 'ascii', columnsize = 0);

-- Each current revision as JSON-LD, without its context. Reading it is far quicker than deriving it.
CREATE TABLE IF NOT EXISTS linked_data (revision INTEGER PRIMARY KEY, document BLOB NOT NULL) STRICT;

-- A ledger of format 1 may lack the rest. It is derived, so a writer adds it and then rebuilds.

CREATE INDEX IF NOT EXISTS statements_by_predicate ON statements (predicate, object);

-- These two find a line that is loaded again, before it is parsed.
CREATE INDEX IF NOT EXISTS revisions_by_text ON revisions (substr(sha256, 1, 6));
CREATE INDEX IF NOT EXISTS records_by_revision ON records (revision);

CREATE TABLE IF NOT EXISTS facet_spellings (
    facet INTEGER NOT NULL,
    label TEXT NOT NULL,
    records INTEGER NOT NULL,
    PRIMARY KEY (facet, label)
) STRICT, WITHOUT ROWID;

-- A key is a text with its case, spacing and Unicode form folded.
CREATE TABLE IF NOT EXISTS subjects (
    record INTEGER NOT NULL,
    key TEXT NOT NULL,
    text TEXT NOT NULL,
    PRIMARY KEY (record, key)
) STRICT, WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS subjects_by_key ON subjects (key);

CREATE TABLE IF NOT EXISTS concept_labels (
    concept TEXT NOT NULL,
    key TEXT NOT NULL,
    rank INTEGER NOT NULL, -- 0 preferred, 1 alternate, 2 hidden, 3 rdfs:label
    text TEXT NOT NULL,
    language TEXT NOT NULL,
    source TEXT NOT NULL -- the node, or the graph of the RDF file, that says so
) STRICT;
CREATE INDEX IF NOT EXISTS concept_labels_by_concept ON concept_labels (concept);
CREATE INDEX IF NOT EXISTS concept_labels_by_key ON concept_labels (key);
CREATE INDEX IF NOT EXISTS concept_labels_by_source ON concept_labels (source);

-- A row with 1 says that something is a concept. 0 or 2 keeps subjects from linking to it: linking/subjects.py.
CREATE TABLE IF NOT EXISTS concept_standings (
    concept TEXT NOT NULL,
    is_open INTEGER NOT NULL,
    source TEXT NOT NULL
) STRICT;
CREATE INDEX IF NOT EXISTS concept_standings_by_concept ON concept_standings (concept, is_open);
CREATE INDEX IF NOT EXISTS concept_standings_by_source ON concept_standings (source);

-- Each text that may be another record's id, and the record that it was linked to, with that record's title.
CREATE TABLE IF NOT EXISTS record_links (
    record INTEGER NOT NULL,
    field TEXT NOT NULL,
    text TEXT NOT NULL,
    target TEXT,
    title TEXT,
    PRIMARY KEY (record, field, text)
) STRICT, WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS record_links_by_text ON record_links (text);
CREATE INDEX IF NOT EXISTS record_links_by_target ON record_links (target) WHERE target IS NOT NULL;

-- The schema:about triples of the derived graph.
CREATE TABLE IF NOT EXISTS about (
    record INTEGER NOT NULL,
    concept TEXT NOT NULL,
    PRIMARY KEY (record, concept)
) STRICT, WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS about_by_concept ON about (concept);

-- As `subjects` and `about`, for genres and schema:genre.
CREATE TABLE IF NOT EXISTS genres (
    record INTEGER NOT NULL,
    key TEXT NOT NULL,
    text TEXT NOT NULL,
    PRIMARY KEY (record, key)
) STRICT, WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS genres_by_key ON genres (key);

CREATE TABLE IF NOT EXISTS genre_links (
    record INTEGER NOT NULL,
    concept TEXT NOT NULL,
    PRIMARY KEY (record, concept)
) STRICT, WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS genre_links_by_concept ON genre_links (concept);

-- The authority IRIs that a record gives for a subject or a genre.
CREATE TABLE IF NOT EXISTS authorities (
    record INTEGER NOT NULL,
    key TEXT NOT NULL,
    iri TEXT NOT NULL,
    PRIMARY KEY (record, key, iri)
) STRICT, WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS authorities_by_iri ON authorities (iri);

-- The keys of subjects and genres by their parts, and those of labels by their spelling without punctuation.
-- A key that is its own term has no row. A row stays until the next rebuild.
CREATE TABLE IF NOT EXISTS subject_terms (term TEXT NOT NULL, key TEXT NOT NULL, PRIMARY KEY (term, key)) STRICT, WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS label_terms (term TEXT NOT NULL, key TEXT NOT NULL, PRIMARY KEY (term, key)) STRICT, WITHOUT ROWID;

-- The skos:exactMatch triples of nodes and RDF files. Those of edges and decisions are in `statements`.
CREATE TABLE IF NOT EXISTS concept_matches (concept TEXT NOT NULL, match TEXT NOT NULL, source TEXT NOT NULL) STRICT;
CREATE INDEX IF NOT EXISTS concept_matches_by_concept ON concept_matches (concept);
CREATE INDEX IF NOT EXISTS concept_matches_by_match ON concept_matches (match);
CREATE INDEX IF NOT EXISTS concept_matches_by_source ON concept_matches (source);

-- The schema:sameAs triples of each record and of its parts, such as a DOI or a creator's authority.
CREATE TABLE IF NOT EXISTS same_as (
    record INTEGER NOT NULL,
    part TEXT NOT NULL, -- empty for the record itself
    target TEXT NOT NULL, -- a DOI or an ISBN in its one spelling
    PRIMARY KEY (record, part, target)
) STRICT, WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS same_as_by_target ON same_as (target, part);

-- The rows of the current tables of decisions. linking/decisions.py explains the columns.
CREATE TABLE IF NOT EXISTS decisions (
    id INTEGER PRIMARY KEY,
    source TEXT NOT NULL,
    subject TEXT NOT NULL,
    label TEXT NOT NULL,
    predicate TEXT NOT NULL,
    is_veto INTEGER NOT NULL,
    object TEXT NOT NULL,
    details TEXT NOT NULL,
    term TEXT, -- of the label, in a decision on a subject
    is_in_force INTEGER NOT NULL -- 0 while it waits for something absent, or a veto overrules it
) STRICT;
CREATE INDEX IF NOT EXISTS decisions_by_source ON decisions (source);
CREATE INDEX IF NOT EXISTS decisions_by_subject ON decisions (subject);
CREATE INDEX IF NOT EXISTS decisions_by_object ON decisions (object, subject, term);
CREATE INDEX IF NOT EXISTS decisions_by_term ON decisions (term) WHERE term IS NOT NULL;
