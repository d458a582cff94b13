-- Format 1. Times are milliseconds since 1970. Inputs, outputs and states are JSON; the other JSON columns hold the
-- types of `model`.

CREATE TABLE instances (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    execution TEXT NOT NULL,
    parent TEXT,
    status TEXT NOT NULL,
    created INTEGER NOT NULL,
    updated INTEGER NOT NULL,
    skipped INTEGER NOT NULL,
    custom_status TEXT,
    output TEXT,
    failure TEXT,
    origin TEXT NOT NULL
) STRICT;
CREATE INDEX instances_by_parent ON instances (parent) WHERE parent IS NOT NULL;

CREATE TABLE history (
    key INTEGER PRIMARY KEY,
    instance TEXT NOT NULL,
    at INTEGER NOT NULL,
    event TEXT NOT NULL
) STRICT;
CREATE INDEX history_by_instance ON history (instance);

-- For instances and entities. A timer is a message that is not due yet.
CREATE TABLE messages (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    recipient TEXT NOT NULL,
    due INTEGER NOT NULL,
    -- The recipient's task that it answers.
    task INTEGER,
    -- The instance that sent it to an entity.
    sender TEXT,
    body TEXT NOT NULL
) STRICT;
CREATE INDEX messages_by_recipient ON messages (recipient, due);
CREATE INDEX messages_by_due ON messages (due);

-- One row for each answer that is still to come.
CREATE TABLE tickets (
    ticket INTEGER PRIMARY KEY AUTOINCREMENT,
    instance TEXT NOT NULL,
    -- Null when the work is still to be done but nobody waits for it.
    task INTEGER,
    -- An activity or an HTTP call. Null when an instance or an entity will answer.
    work TEXT
) STRICT;
CREATE INDEX tickets_by_instance ON tickets (instance, task);
CREATE INDEX tickets_with_work ON tickets (ticket) WHERE work IS NOT NULL;

CREATE TABLE entities (
    id TEXT PRIMARY KEY,
    locked_by TEXT,
    updated INTEGER NOT NULL,
    state TEXT
) STRICT;
CREATE INDEX entities_by_owner ON entities (locked_by) WHERE locked_by IS NOT NULL;
