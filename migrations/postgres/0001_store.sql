-- The tables of a store. Identifiers that are called a life, a stamp, a manifest, a writer or the number
-- of a file are random 64-bit values, so that servers need not agree on them.

-- One row for each name that a database has ever had. Every commit is a conditional update of it.
CREATE TABLE hornbase_databases (
    name TEXT PRIMARY KEY,
    -- Changes when the database is created or dropped. The generation goes on counting.
    life BIGINT NOT NULL,
    is_removed BOOLEAN NOT NULL,
    generation BIGINT NOT NULL,
    -- That of the last commit, or the life if there has been none.
    stamp BIGINT NOT NULL,
    -- In whole seconds, so that most commits leave its index alone.
    changed_at TIMESTAMPTZ NOT NULL,
    -- The manifest, or the life if there is none yet, and the generation that it describes.
    manifest BIGINT NOT NULL,
    checkpointed BIGINT NOT NULL,
    -- Until then, one server is at work on the next manifest.
    checkpoint_ends TIMESTAMPTZ NOT NULL DEFAULT now(),
    -- The queue of writers who have lost a race. It is the turn of ticket `served`, unless all are served.
    drawn BIGINT NOT NULL DEFAULT 0,
    served BIGINT NOT NULL DEFAULT 0,
    turn_ends TIMESTAMPTZ NOT NULL DEFAULT now()
);

CREATE INDEX hornbase_databases_by_change ON hornbase_databases (changed_at ASC);

CREATE TABLE hornbase_commits (
    life BIGINT NOT NULL,
    generation BIGINT NOT NULL,
    -- The stamp of the commit before.
    parent BIGINT NOT NULL,
    stamp BIGINT NOT NULL,
    record BYTEA NOT NULL,
    made_at TIMESTAMPTZ NOT NULL DEFAULT now(),
    PRIMARY KEY (life, generation)
);

CREATE TABLE hornbase_manifests (
    life BIGINT PRIMARY KEY,
    -- That of the last commit that it covers.
    stamp BIGINT NOT NULL,
    bytes BYTEA NOT NULL
);

-- What each writer wrote last. It settles a lost reply, however much of the log has been trimmed since.
CREATE TABLE hornbase_receipts (
    writer BIGINT PRIMARY KEY,
    stamp BIGINT NOT NULL,
    made_at TIMESTAMPTZ NOT NULL DEFAULT now()
);

CREATE TABLE hornbase_files (
    number BIGINT PRIMARY KEY,
    length BIGINT NOT NULL,
    -- The file is needed until this life has a manifest of generation `needed_until` that does not name it.
    life BIGINT,
    needed_until BIGINT NOT NULL DEFAULT 0,
    -- How often a commit or a manifest has named it. A file is deleted only if this is as it was seen.
    namings BIGINT NOT NULL DEFAULT 0,
    -- Renewed by each server that has it open.
    used_at TIMESTAMPTZ NOT NULL DEFAULT now()
);

-- A file's bytes, 256 KiB to a row.
CREATE TABLE hornbase_chunks (
    file BIGINT NOT NULL REFERENCES hornbase_files (number) ON DELETE CASCADE,
    chunk BIGINT NOT NULL,
    bytes BYTEA NOT NULL,
    PRIMARY KEY (file, chunk)
);

-- One row.
CREATE TABLE hornbase_store (
    id BIGINT PRIMARY KEY CHECK (id = 1),
    -- Counts writes that are made only to wait until all before them are replicated.
    barriers BIGINT NOT NULL DEFAULT 0,
    swept_at TIMESTAMPTZ NOT NULL DEFAULT now()
);

INSERT INTO hornbase_store (id) VALUES (1);
