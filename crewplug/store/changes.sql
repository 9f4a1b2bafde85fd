-- The schedule with its changes applied, as views over the tables as read.

CREATE MACRO clock(seconds) AS
    CASE WHEN seconds < 0 THEN '-' ELSE '' END
    || printf('%02d:%02d', abs(seconds) // 3600, abs(seconds) // 60 % 60)
    || CASE WHEN seconds % 60 <> 0 THEN printf(':%02d', abs(seconds) % 60) ELSE '' END;

CREATE VIEW all_tasks AS
    FROM tasks
    UNION ALL BY NAME
    SELECT * EXCLUDE (action, id, seq, minutes, duty_id, qualifications, date, exact_times, made_from), id AS task_id, seq + (SELECT count(*) FROM tasks) AS seq
    FROM changes WHERE action = 'add';

-- An id that is no task may be a trip, which a relief has cut into several tasks.
CREATE VIEW cancellations AS
    SELECT t.task_id, c.id, c.seq
    FROM changes c JOIN all_tasks t ON t.task_id = c.id
    WHERE c.action = 'cancel'
    UNION ALL
    SELECT t.task_id, c.id, c.seq
    FROM changes c JOIN all_tasks t ON t.trip_id = c.id
    WHERE c.action = 'cancel' AND NOT EXISTS (FROM all_tasks WHERE task_id = c.id);

-- Of several changes to one task, the last value that is not blank wins.
CREATE VIEW modifications AS
    SELECT id AS task_id, arg_max(COLUMNS(* EXCLUDE (action, id, extra, seq)), seq)
    FROM changes WHERE action = 'modify' GROUP BY id;

CREATE VIEW current_tasks AS
    SELECT t.* REPLACE (
        coalesce(m.from_location, t.from_location) AS from_location,
        coalesce(m.to_location, t.to_location) AS to_location,
        coalesce(m.start, t.start) AS start,
        coalesce(m."end", t."end") AS "end",
        coalesce(m.vehicle, t.vehicle) AS vehicle,
        coalesce(m.line, t.line) AS line,
        coalesce(m.requires, t.requires) AS requires)
    FROM all_tasks t LEFT JOIN modifications m USING (task_id) ANTI JOIN cancellations USING (task_id);

CREATE VIEW absences AS
    SELECT id AS duty_id FROM changes WHERE action = 'absent'
    UNION
    SELECT duty_id FROM duties WHERE absent;

-- An absent driver keeps the tasks already begun.
CREATE MACRO current_assignments(now) AS TABLE
    SELECT a.* FROM assignments a JOIN current_tasks t USING (task_id)
    WHERE t.start < now OR a.duty_id NOT IN (FROM absences);

CREATE MACRO current_duties(now) AS TABLE
    SELECT * REPLACE (CASE WHEN duty_id IN (FROM absences) THEN true END AS absent)
    FROM duties
    WHERE duty_id NOT IN (FROM absences) OR duty_id IN (SELECT duty_id FROM current_assignments(now));

CREATE VIEW disrupted_duties AS
    SELECT DISTINCT duty_id FROM assignments
    WHERE task_id IN (SELECT task_id FROM cancellations UNION SELECT task_id FROM modifications);
