-- Times are milliseconds since 1970.
CREATE TABLE entities (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    path TEXT NOT NULL UNIQUE COLLATE NOCASE,
    -- 'queue', 'topic', 'subscription', 'hub', or 'undecided' for a name that has only been sent to.
    kind TEXT NOT NULL,
    topic INTEGER,
    created_at INTEGER NOT NULL,
    next_sequence INTEGER NOT NULL DEFAULT 1
);
CREATE INDEX subscriptions ON entities (topic) WHERE topic IS NOT NULL;

CREATE TABLE messages (
    id INTEGER PRIMARY KEY,
    entity INTEGER NOT NULL,
    dead INTEGER NOT NULL DEFAULT 0,
    sequence INTEGER NOT NULL,
    -- 0 is active, 1 deferred and 2 scheduled, as in `x-opt-message-state`.
    state INTEGER NOT NULL,
    session TEXT,
    -- In the future while the message is scheduled.
    enqueued_at INTEGER NOT NULL,
    expires_at INTEGER,
    failed_deliveries INTEGER NOT NULL DEFAULT 0,
    -- The secret half of the last lock token.
    lock INTEGER,
    locked_until INTEGER,
    -- The message in AMQP's encoding.
    content BLOB NOT NULL
);
CREATE UNIQUE INDEX in_order ON messages (entity, dead, sequence);
CREATE INDEX ready ON messages (entity, dead, sequence) WHERE state = 0 AND locked_until IS NULL;
CREATE INDEX ready_in_session ON messages (entity, session, sequence)
    WHERE state = 0 AND locked_until IS NULL AND session IS NOT NULL;
CREATE INDEX locked ON messages (locked_until) WHERE locked_until IS NOT NULL;
CREATE INDEX scheduled ON messages (enqueued_at) WHERE state = 2;
CREATE INDEX expiring ON messages (expires_at) WHERE state = 0 AND locked_until IS NULL AND expires_at IS NOT NULL;

CREATE TABLE session_states (
    entity INTEGER NOT NULL,
    session TEXT NOT NULL,
    state BLOB NOT NULL,
    PRIMARY KEY (entity, session)
);

CREATE TABLE partitions (
    hub INTEGER NOT NULL,
    number INTEGER NOT NULL,
    last_sequence INTEGER NOT NULL DEFAULT -1,
    last_enqueued_at INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (hub, number)
) WITHOUT ROWID;

CREATE TABLE events (
    hub INTEGER NOT NULL,
    number INTEGER NOT NULL,
    sequence INTEGER NOT NULL,
    enqueued_at INTEGER NOT NULL,
    content BLOB NOT NULL,
    PRIMARY KEY (hub, number, sequence)
);
CREATE INDEX by_age ON events (enqueued_at);
