-- From store format 2 to 3: further actions, and what earlier runs of a day leave for later ones.

ALTER TABLE tasks ADD COLUMN personal BOOLEAN;
ALTER TABLE duties ADD COLUMN bare_times BOOLEAN;

ALTER TABLE calls ADD COLUMN coupled_to VARCHAR;
ALTER TABLE calls ADD COLUMN passes BOOLEAN;
ALTER TABLE calls ADD COLUMN route_id VARCHAR;
ALTER TABLE calls ADD COLUMN direction_id VARCHAR;
ALTER TABLE calls ADD COLUMN feed_trip_id VARCHAR;
ALTER TABLE calls ADD COLUMN service_id VARCHAR;
ALTER TABLE calls ADD COLUMN block_id VARCHAR;
ALTER TABLE calls ADD COLUMN headway DOUBLE;

ALTER TABLE changes ADD COLUMN trip_id VARCHAR;
ALTER TABLE changes ADD COLUMN minutes DOUBLE;
ALTER TABLE changes ADD COLUMN duty_id VARCHAR;
ALTER TABLE changes ADD COLUMN qualifications VARCHAR[];
ALTER TABLE changes ADD COLUMN date VARCHAR;
ALTER TABLE changes ADD COLUMN exact_times BOOLEAN;
ALTER TABLE changes ADD COLUMN written_id VARCHAR;
ALTER TABLE changes ADD COLUMN made_from VARCHAR;

-- Until now an absence was for the whole day, whatever its times. They move aside, so that the stored plans
-- still answer the problems that were solved.
UPDATE changes SET start = NULL, "end" = NULL, extra = map_concat(coalesce(extra, MAP {}), map_from_entries(
    list_filter([('unread_start', start::VARCHAR), ('unread_end', "end"::VARCHAR)], lambda cell: cell[2] IS NOT NULL)
)) WHERE action = 'absent' AND coalesce(start, "end") IS NOT NULL;

-- Merges were also applied before all other rows, and are now applied in their order.
UPDATE changes SET seq = ordered.place
FROM (
    SELECT run_id, seq, row_number() OVER (PARTITION BY run_id ORDER BY action <> 'merge', seq) - 1 AS place
    FROM changes
) ordered
WHERE changes.run_id = ordered.run_id AND changes.seq = ordered.seq AND changes.seq <> ordered.place;

CREATE TABLE restrictions (
    run_id BIGINT NOT NULL, seq BIGINT NOT NULL,
    duty_id VARCHAR, restriction VARCHAR, task_id VARCHAR, start BIGINT, "end" BIGINT,
    extra MAP(VARCHAR, VARCHAR), source_file VARCHAR, source_row BIGINT
);
CREATE TABLE cancelled_tasks AS SELECT *, NULL::VARCHAR AS cancelled_by FROM tasks LIMIT 0;
CREATE TABLE absent_duties AS FROM duties LIMIT 0;
CREATE TABLE former_assignments AS
    SELECT assignments.*, from_location, to_location, start, "end" FROM assignments, tasks LIMIT 0;
CREATE TABLE former_tasks AS SELECT *, NULL::VARCHAR[] AS changed_by FROM tasks LIMIT 0;
CREATE TABLE kept_rows (
    run_id BIGINT NOT NULL, seq BIGINT NOT NULL, file VARCHAR, cells VARCHAR,
    extra MAP(VARCHAR, VARCHAR), source_file VARCHAR, source_row BIGINT
);
CREATE TABLE applied_changes AS FROM changes LIMIT 0;

INSERT INTO crewplug_format VALUES (3);
