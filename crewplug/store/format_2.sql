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

ALTER TABLE tasks ADD COLUMN passenger_only BOOLEAN;
ALTER TABLE duties ADD COLUMN previous_end BIGINT;
ALTER TABLE duties ADD COLUMN next_start BIGINT;

-- Settings are now spelt as in the config, so `now` is a time and no longer a number of seconds.
UPDATE runs SET settings = json_merge_patch(settings, json_object('now', (
    SELECT printf('%s%02d:%02d:%02d', if(s < 0, '-', ''), abs(s) // 3600, abs(s) // 60 % 60, abs(s) % 60)
    FROM (SELECT (settings ->> 'now')::BIGINT AS s)
)));

INSERT INTO crewplug_format VALUES (2);
