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
    -- 'approved' becomes 'released' when the draft's rows have moved to the public tables.
    state TEXT NOT NULL DEFAULT 'pending' CHECK (state IN ('pending', 'approved', 'released', 'rejected', 'replaced')),
    created_at TEXT NOT NULL,
    inputs_digest TEXT NOT NULL DEFAULT '',  -- of every region's series and settings
    doubts TEXT NOT NULL DEFAULT '[]',  -- JSON: the figures held back as implausible
    note TEXT NOT NULL DEFAULT '',
    decided_by TEXT,
    decided_at TEXT
);
CREATE INDEX reviews_by_day ON reviews (monitor, date);
