-- Two runs of the shuttle as format 2 held them: one with a plan, and one that was killed.
-- The absence has an end, which that format's release did not read.

INSERT INTO runs (run_id, started_utc, settings, summary, format) VALUES
(1, '2026-12-01 02:00:00',
 '{"input":"shuttle","adapter":"tables","absent":[],"closure":[],"now":"07:30","solver":"cg","backend":"highs",
   "time_limit":60.0,"gap":0,"seed":0,"export":["tables"],"explain":true,"out":"out","store":"crewplug.duckdb",
   "fail_on_uncovered":false,"log_format":"text","cost":{"models":["minimal-change"]}}',
 '{"status":"optimal","stop_reason":"optimal","cost":340.0,"cost_by_term":{"changed_duty":100.0,
   "standby_used":200.0,"new_task":40.0},"lower_bound":340.0,"uncovered":0,"changed_duties":1,"days_off":0,
   "standby_used":1,"absent_duties":1,"breaches":{"unchanged":0,"past":0,"forced":0},"duties":2,"tasks":2,
   "default_rules":[],"adapter":"tables","solver":"cg","seed":0,"seconds":1.2,"assignment_rate":1.0,
   "duty_counts":{},"delays":{},"planning":null,"run_id":1}', 2),
(2, '2026-12-02 02:00:00', '{"input":"shuttle"}', NULL, 2);

INSERT INTO tasks (run_id, seq, task_id, from_location, to_location, start, "end", vehicle) VALUES
(1, 0, '007', 'A', 'B', 28800, 32400, 'V'), (1, 1, '7', 'B', 'A', 33000, 36600, 'V');
INSERT INTO duties (run_id, seq, duty_id, kind, start_location, end_location, start, "end") VALUES
(1, 0, 'D1', 'regular', 'A', 'A', 27900, 37200), (1, 1, 'S1', 'standby', 'A', 'A', 25200, 54000);
INSERT INTO assignments (run_id, seq, duty_id, task_id, role) VALUES
(1, 0, 'D1', '007', 'drive'), (1, 1, 'D1', '7', 'drive');
INSERT INTO changes (run_id, seq, action, id, "end", extra) VALUES (1, 0, 'absent', 'D1', 30000, MAP {'note': 'flu'});
INSERT INTO plan VALUES (1, 0, 'S1', '007', 'drive', NULL), (1, 1, 'S1', '7', 'drive', NULL);
INSERT INTO progress VALUES (1, 0, 1.2, 340, 340);
INSERT INTO inputs VALUES (1, 'tasks.csv', 90, repeat('0', 64));
