-- Store format 1. Once released, a format's file is never edited: a change is the next file, a migration.
-- Times are seconds. Tables hold the schedule as read; `plan` holds the repair.

CREATE TABLE crewplug_format (version INTEGER NOT NULL);
INSERT INTO crewplug_format VALUES (1);

CREATE TABLE runs (
    run_id BIGINT NOT NULL,
    started_utc TIMESTAMP NOT NULL,
    settings VARCHAR NOT NULL, -- JSON
    summary VARCHAR            -- JSON; null for a run that made no plan
);
CREATE TABLE tasks (
    run_id BIGINT NOT NULL, seq BIGINT NOT NULL,
    task_id VARCHAR, from_location VARCHAR, to_location VARCHAR, start BIGINT, "end" BIGINT,
    vehicle VARCHAR, line VARCHAR, requires VARCHAR[], trip_id VARCHAR,
    extra MAP(VARCHAR, VARCHAR), source_file VARCHAR, source_row BIGINT
);
CREATE TABLE duties (
    run_id BIGINT NOT NULL, seq BIGINT NOT NULL,
    duty_id VARCHAR, kind VARCHAR, start_location VARCHAR, end_location VARCHAR, start BIGINT, "end" BIGINT,
    qualifications VARCHAR[], repaired_start BIGINT, repaired_end BIGINT, absent BOOLEAN,
    extra MAP(VARCHAR, VARCHAR), source_file VARCHAR, source_row BIGINT
);
CREATE TABLE assignments (
    run_id BIGINT NOT NULL, seq BIGINT NOT NULL,
    duty_id VARCHAR, task_id VARCHAR, role VARCHAR,
    extra MAP(VARCHAR, VARCHAR), source_file VARCHAR, source_row BIGINT
);
CREATE TABLE locations (
    run_id BIGINT NOT NULL, seq BIGINT NOT NULL,
    location_id VARCHAR, name VARCHAR, canteen BOOLEAN,
    extra MAP(VARCHAR, VARCHAR), source_file VARCHAR, source_row BIGINT
);
CREATE TABLE transfers (
    run_id BIGINT NOT NULL, seq BIGINT NOT NULL,
    from_location VARCHAR, to_location VARCHAR, minutes DOUBLE,
    extra MAP(VARCHAR, VARCHAR), source_file VARCHAR, source_row BIGINT
);
CREATE TABLE changes (
    run_id BIGINT NOT NULL, seq BIGINT NOT NULL,
    action VARCHAR, id VARCHAR, from_location VARCHAR, to_location VARCHAR, start BIGINT, "end" BIGINT,
    vehicle VARCHAR, line VARCHAR, requires VARCHAR[],
    extra MAP(VARCHAR, VARCHAR), source_file VARCHAR, source_row BIGINT
);
CREATE TABLE planned_activities (
    run_id BIGINT NOT NULL, seq BIGINT NOT NULL,
    duty_id VARCHAR, activity VARCHAR, name VARCHAR,
    from_location VARCHAR, to_location VARCHAR, start BIGINT, "end" BIGINT,
    extra MAP(VARCHAR, VARCHAR), source_file VARCHAR, source_row BIGINT
);
CREATE TABLE plan (
    run_id BIGINT NOT NULL, seq BIGINT NOT NULL,
    duty_id VARCHAR, task_id VARCHAR, role VARCHAR
);
