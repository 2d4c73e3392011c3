-- Files that admins have sent. What is kept of each is in uploads/<monitor>/, under the name in `record`.
CREATE TABLE uploads (
    id INTEGER PRIMARY KEY,
    monitor TEXT NOT NULL,
    record TEXT NOT NULL,  -- an Upload, as JSON
    sender TEXT NOT NULL,
    sent_at TEXT NOT NULL,
    withdrawn_by TEXT,
    withdrawn_at TEXT
);
