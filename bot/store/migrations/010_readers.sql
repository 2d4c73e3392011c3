-- The frequency 'alert'. SQLite changes a CHECK only by making the table again, and dropping it empties its children.
CREATE TABLE kept_subscribers AS SELECT * FROM subscribers;
CREATE TABLE kept_subscriptions AS SELECT * FROM subscriptions;
CREATE TABLE kept_consents AS SELECT * FROM consents;
DROP TABLE subscribers;
CREATE TABLE subscribers (
    -- A keyed hash of the address. Links carry it, so they outlive a restore or a new subscription.
    key TEXT PRIMARY KEY,
    email TEXT NOT NULL,
    status TEXT NOT NULL CHECK (status IN ('active', 'unsubscribed', 'bounced')),
    frequency TEXT NOT NULL CHECK (frequency IN ('every', 'weekly', 'worsening', 'alert')),
    last_bulletin TEXT
) WITHOUT ROWID;
INSERT INTO subscribers SELECT * FROM kept_subscribers;
INSERT INTO subscriptions SELECT * FROM kept_subscriptions;
INSERT INTO consents SELECT * FROM kept_consents;
DROP TABLE kept_subscribers;
DROP TABLE kept_subscriptions;
DROP TABLE kept_consents;

-- The newest edition of each monitor and region that has gone to a reader, and the alert level that they last heard.
CREATE TABLE told (
    subscriber TEXT NOT NULL REFERENCES subscribers ON DELETE CASCADE,
    monitor TEXT NOT NULL,
    region TEXT NOT NULL,
    date TEXT NOT NULL,
    level INTEGER,
    message TEXT NOT NULL,
    PRIMARY KEY (subscriber, monitor, region)
) WITHOUT ROWID;
INSERT INTO told
SELECT messages.key, json_extract(value, '$[0]'), json_extract(value, '$[1]'), max(json_extract(value, '$[2]')), NULL, messages.id
FROM messages JOIN subscribers ON subscribers.key = messages.key, json_each(messages.content, '$.editions')
WHERE kind = 'bulletin' AND messages.status = 'sent' GROUP BY 1, 2, 3;

-- 1 from a confirmation until the current editions are queued for that reader.
ALTER TABLE signups ADD COLUMN welcome_owed INTEGER NOT NULL DEFAULT 0;

-- When each announcement was turned into messages. It shows which monitors usually come after another's mail.
CREATE TABLE mailings (
    monitor TEXT NOT NULL,
    date TEXT NOT NULL,
    queued_at TEXT NOT NULL,
    PRIMARY KEY (monitor, date)
) WITHOUT ROWID;
