-- Links that open an admin's session, and the sessions. Only the hash of a token is kept.
CREATE TABLE admin_passes (
    digest TEXT PRIMARY KEY,
    kind TEXT NOT NULL CHECK (kind IN ('link', 'session')),
    admin TEXT NOT NULL,
    expires_at TEXT NOT NULL
) WITHOUT ROWID;

-- Who did what in the office's pages.
CREATE TABLE deeds (
    id INTEGER PRIMARY KEY,
    at TEXT NOT NULL,
    admin TEXT NOT NULL,
    action TEXT NOT NULL,
    details TEXT NOT NULL  -- JSON
);

-- Settings made in the browser. The file and the environment win over them.
CREATE TABLE settings (
    path TEXT PRIMARY KEY,  -- JSON list of keys
    value TEXT NOT NULL  -- JSON
) WITHOUT ROWID;

-- Runs that an admin has asked for. A row stays until its run has ended.
CREATE TABLE run_requests (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    monitor TEXT NOT NULL UNIQUE,
    requested_at TEXT NOT NULL
);

-- Runs that wait, or waited, for an admin: a draft to be published at all, or a public edition to be mailed.
CREATE TABLE reviews (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    monitor TEXT NOT NULL,
    date TEXT NOT NULL,
    title TEXT NOT NULL,
    kind TEXT NOT NULL CHECK (kind IN ('draft', 'mail')),
    -- 'approved' becomes 'released' once the editions are in the archive.
    state TEXT NOT NULL DEFAULT 'pending' CHECK (state IN ('pending', 'approved', 'released', 'rejected', 'replaced')),
    created_at TEXT NOT NULL,
    latest INTEGER NOT NULL DEFAULT 1,  -- 0: made for a date that was asked for, not from the newest data
    mail INTEGER NOT NULL DEFAULT 1,  -- whether its run would have mailed it; once approved, whether to
    correction INTEGER NOT NULL DEFAULT 0,
    places INTEGER NOT NULL DEFAULT 0,
    last_data_date TEXT,
    inputs_digest TEXT NOT NULL DEFAULT '',  -- of every region's series and settings
    doubts TEXT NOT NULL DEFAULT '[]',  -- JSON: the newest figures that are hard to believe
    note TEXT NOT NULL DEFAULT '',
    decided_by TEXT,
    decided_at TEXT,
    batch INTEGER  -- what an approved draft became
);
CREATE INDEX reviews_by_day ON reviews (monitor, date);

-- A draft stays apart from `batches`, `regions`, `results` and `forecasts`, so that nothing public can come upon it.
CREATE TABLE drafts (
    review INTEGER PRIMARY KEY REFERENCES reviews (id),
    day BLOB NOT NULL  -- all but its results
);

CREATE TABLE draft_results (
    review INTEGER NOT NULL REFERENCES drafts (review) ON DELETE CASCADE,
    region TEXT NOT NULL,
    folder TEXT NOT NULL,
    label TEXT NOT NULL,
    rank INTEGER NOT NULL,  -- the order in which an admin should read them
    alert INTEGER,
    head BLOB NOT NULL,
    summary BLOB,
    result BLOB NOT NULL,
    UNIQUE (review, folder)
);

-- JSON: the step that a run is at, and how much of it is done.
ALTER TABLE runs ADD COLUMN progress TEXT;
-- JSON: the kind of a failure, for saying it in Portuguese.
ALTER TABLE runs ADD COLUMN cause TEXT NOT NULL DEFAULT '{}';
