"""The spool's tables, as a series of upgrade steps.

A released step is never edited: a change is a new step at the end.
"""

_FORMAT_1 = """
CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL);

-- The device as it was when an exam started, so that queued work still goes out as that device.
CREATE TABLE profiles (id INTEGER PRIMARY KEY, json TEXT NOT NULL UNIQUE);

CREATE TABLE exams (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    profile INTEGER NOT NULL REFERENCES profiles,
    plan TEXT NOT NULL,
    study_uid TEXT NOT NULL,
    phase TEXT NOT NULL,
    outcome TEXT NOT NULL,
    unattended INTEGER NOT NULL,
    destinations TEXT NOT NULL,
    last_series INTEGER NOT NULL DEFAULT 0,
    mpps_create TEXT,
    mpps_finish TEXT
);
CREATE INDEX exams_by_study ON exams (study_uid);
CREATE INDEX exams_by_phase ON exams (phase);

-- What each MPPS peer has confirmed of an exam's step.
CREATE TABLE steps (
    exam INTEGER NOT NULL REFERENCES exams,
    peer TEXT NOT NULL,
    state TEXT NOT NULL,
    PRIMARY KEY (exam, peer)
);

CREATE TABLE images (
    uid TEXT PRIMARY KEY,
    exam INTEGER NOT NULL REFERENCES exams,
    number INTEGER NOT NULL,
    plan TEXT NOT NULL,
    size INTEGER NOT NULL,
    checksum INTEGER NOT NULL,
    place TEXT NOT NULL,
    UNIQUE (exam, number)
);

CREATE TABLE copies (
    image TEXT NOT NULL REFERENCES images,
    destination TEXT NOT NULL,
    exam INTEGER NOT NULL REFERENCES exams,
    state TEXT NOT NULL,
    resends INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (image, destination)
);
CREATE INDEX copies_by_state ON copies (exam, destination, state);

-- Work that is not done. A job is deleted when it is.
CREATE TABLE jobs (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    exam INTEGER NOT NULL REFERENCES exams,
    kind TEXT NOT NULL,
    service TEXT NOT NULL,
    peer TEXT NOT NULL,
    destination TEXT NOT NULL,
    image TEXT REFERENCES images,
    state TEXT NOT NULL DEFAULT 'queued',
    attempts INTEGER NOT NULL DEFAULT 0,
    maybe_arrived INTEGER NOT NULL DEFAULT 0,
    problem TEXT NOT NULL DEFAULT ''
);
CREATE INDEX jobs_by_lane ON jobs (service, peer, exam, id) WHERE state IN ('queued', 'waiting');
CREATE INDEX jobs_by_exam ON jobs (exam, kind, destination);

-- `asked` gives, for each image, how often it had been resent when the request left.
CREATE TABLE transactions (
    uid TEXT PRIMARY KEY,
    exam INTEGER NOT NULL REFERENCES exams,
    destination TEXT NOT NULL,
    called_ae TEXT NOT NULL,
    asked TEXT NOT NULL
);

CREATE TABLE record (
    id INTEGER PRIMARY KEY,
    exam INTEGER NOT NULL REFERENCES exams,
    time TEXT NOT NULL,
    kind TEXT NOT NULL,
    peer TEXT NOT NULL,
    message TEXT NOT NULL,
    status INTEGER,
    text TEXT NOT NULL
);
CREATE INDEX record_by_exam ON record (exam);
"""

_FORMAT_2 = """
-- Its images stay after delivery, to be printed or exported from the screen.
ALTER TABLE exams ADD COLUMN kept INTEGER NOT NULL DEFAULT 0;
CREATE INDEX kept_exams ON exams (id) WHERE kept;

-- A job of kind print or export has the output's ID as its destination.
CREATE TABLE outputs (
    id INTEGER PRIMARY KEY,
    exam INTEGER NOT NULL REFERENCES exams,
    kind TEXT NOT NULL,
    target TEXT NOT NULL,
    mount_point TEXT NOT NULL,
    state TEXT NOT NULL DEFAULT 'waiting',
    printed INTEGER NOT NULL DEFAULT 0,
    films TEXT NOT NULL DEFAULT '[]'
);
CREATE INDEX outputs_by_exam ON outputs (exam);

-- The sets of files that were taken in from a watched folder, so that none is taken twice.
CREATE TABLE inputs (token TEXT PRIMARY KEY, exam INTEGER NOT NULL REFERENCES exams);
"""

_FORMAT_3 = """
-- How long the exam's file in exams/ is when it holds what the database holds.
CREATE TABLE mirrored (exam INTEGER PRIMARY KEY REFERENCES exams, length INTEGER NOT NULL);

-- The files have left the gateway's sending/, so their exam may be forgotten.
ALTER TABLE inputs ADD COLUMN put_away INTEGER NOT NULL DEFAULT 0;
CREATE INDEX inputs_by_exam ON inputs (exam);
-- Those that had not when their exams were wiped. They must not be taken in again.
CREATE TABLE wiped_inputs (token TEXT PRIMARY KEY);
CREATE INDEX transactions_by_exam ON transactions (exam);

-- A commitment whose images are still to be stored. It spares the schedule a look at each.
ALTER TABLE jobs ADD COLUMN behind INTEGER NOT NULL DEFAULT 0;
DROP INDEX jobs_by_lane;
CREATE INDEX jobs_by_lane ON jobs (service, peer, behind, exam, id)
    WHERE state IN ('queued', 'waiting');
CREATE INDEX stuck_jobs ON jobs (id) WHERE state NOT IN ('queued', 'waiting');
CREATE INDEX troubled_jobs ON jobs (kind, peer) WHERE problem != '';
CREATE INDEX jobs_in_order ON jobs (exam);
CREATE INDEX jobs_by_image ON jobs (image);
"""

STEPS = (_FORMAT_1, _FORMAT_2, _FORMAT_3)
FORMAT = len(STEPS)
