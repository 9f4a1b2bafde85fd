-- From store format 1 to 2: what is needed to repeat a run, and to export it with no plugin at hand.

ALTER TABLE runs ADD COLUMN name VARCHAR;  -- a batch's job, or which run this one repeats
ALTER TABLE runs ADD COLUMN error VARCHAR; -- why the run failed
ALTER TABLE runs ADD COLUMN format INTEGER DEFAULT 1; -- in format 1, the tables below have no rows

CREATE TABLE inputs (run_id BIGINT NOT NULL, file VARCHAR, bytes BIGINT, sha256 VARCHAR);
CREATE TABLE plugins (run_id BIGINT NOT NULL, kind VARCHAR, name VARCHAR, distribution VARCHAR, version VARCHAR);
CREATE TABLE breaches (
    run_id BIGINT NOT NULL, seq BIGINT NOT NULL,
    duty_id VARCHAR, rule VARCHAR, task_id VARCHAR, minutes DOUBLE, excuse VARCHAR, message VARCHAR
);
CREATE TABLE explanations (
    run_id BIGINT NOT NULL, seq BIGINT NOT NULL,
    task_id VARCHAR, reason VARCHAR, proven BOOLEAN, competes_with VARCHAR[], explanation VARCHAR
);
CREATE TABLE remedies (
    run_id BIGINT NOT NULL, seq BIGINT NOT NULL,
    task_id VARCHAR, rank DOUBLE, remedy VARCHAR, grants VARCHAR[], duty_id VARCHAR, work VARCHAR, saving DOUBLE
);
CREATE TABLE progress (run_id BIGINT NOT NULL, seq BIGINT NOT NULL, seconds DOUBLE, cost DOUBLE, lower_bound DOUBLE);

ALTER TABLE tasks ADD COLUMN passenger_only BOOLEAN;
ALTER TABLE duties ADD COLUMN previous_end BIGINT;
ALTER TABLE duties ADD COLUMN next_start BIGINT;

ALTER TABLE locations ADD COLUMN timezone VARCHAR;
CREATE TABLE calls (
    run_id BIGINT NOT NULL, seq BIGINT NOT NULL,
    trip_id VARCHAR, location_id VARCHAR, arrival BIGINT, departure BIGINT, stop_id VARCHAR, stop_sequence VARCHAR,
    extra MAP(VARCHAR, VARCHAR), source_file VARCHAR, source_row BIGINT
);

-- Planning from scratch.
ALTER TABLE locations ADD COLUMN country VARCHAR;
ALTER TABLE locations ADD COLUMN walk DOUBLE;
ALTER TABLE locations ADD COLUMN parking BOOLEAN;
ALTER TABLE plan ADD COLUMN base VARCHAR; -- of a new duty
CREATE TABLE bases (
    run_id BIGINT NOT NULL, seq BIGINT NOT NULL,
    location_id VARCHAR, qualifications VARCHAR[], min_duties DOUBLE, max_duties DOUBLE,
    min_average DOUBLE, max_average DOUBLE, min_popular DOUBLE, max_unpopular DOUBLE,
    extra MAP(VARCHAR, VARCHAR), source_file VARCHAR, source_row BIGINT
);
CREATE TABLE rule_sets (
    run_id BIGINT NOT NULL, seq BIGINT NOT NULL,
    country VARCHAR, base VARCHAR, border BOOLEAN, night BOOLEAN,
    sign_on DOUBLE, sign_off DOUBLE, min_connection DOUBLE, min_break DOUBLE, max_without_break DOUBLE,
    max_duty DOUBLE, transfer_is_break BOOLEAN, max_wait DOUBLE, max_driving DOUBLE,
    meal DOUBLE, meal_over DOUBLE, max_before_meal DOUBLE, max_after_meal DOUBLE, meal_gap DOUBLE,
    meal_offset DOUBLE, night_start BIGINT, night_end BIGINT,
    extra MAP(VARCHAR, VARCHAR), source_file VARCHAR, source_row BIGINT
);
CREATE TABLE demands (
    run_id BIGINT NOT NULL, seq BIGINT NOT NULL,
    demand_id VARCHAR, route VARCHAR[], start BIGINT, "end" BIGINT,
    engine_types VARCHAR[], line VARCHAR, requires VARCHAR[],
    extra MAP(VARCHAR, VARCHAR), source_file VARCHAR, source_row BIGINT
);
CREATE TABLE slots (
    run_id BIGINT NOT NULL, seq BIGINT NOT NULL,
    slot_id VARCHAR, from_location VARCHAR, to_location VARCHAR, start BIGINT, "end" BIGINT, cost DOUBLE,
    extra MAP(VARCHAR, VARCHAR), source_file VARCHAR, source_row BIGINT
);
CREATE TABLE engines (
    run_id BIGINT NOT NULL, seq BIGINT NOT NULL,
    engine_type VARCHAR, count DOUBLE, buffer DOUBLE, cost DOUBLE, hour_cost DOUBLE,
    extra MAP(VARCHAR, VARCHAR), source_file VARCHAR, source_row BIGINT
);
CREATE TABLE departures (
    run_id BIGINT NOT NULL, seq BIGINT NOT NULL,
    demand_id VARCHAR, slot_id VARCHAR, engine_id VARCHAR, engine_type VARCHAR
);

-- Settings are now spelt as in the config, so `now` is a time and no longer a number of seconds.
UPDATE runs SET settings = json_merge_patch(settings, json_object('now', (
    SELECT printf('%s%02d:%02d:%02d', if(s < 0, '-', ''), abs(s) // 3600, abs(s) // 60 % 60, abs(s) % 60)
    FROM (SELECT (settings ->> 'now')::BIGINT AS s)
)));

INSERT INTO crewplug_format VALUES (2);
