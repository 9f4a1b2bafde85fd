-- Two runs of the shuttle as format 1 held them: one with a plan, and one that was killed.

INSERT INTO runs VALUES
(1, '2026-12-01 02:00:00',
 '{"input":"shuttle","adapter":null,"encoding":null,"changes":null,"now":27000,"solver":"cg","backend":"highs",
   "time_limit":60.0,"seed":0,"threads":null,"export":["tables"],"out":"out","store":"crewplug.duckdb",
   "fail_on_uncovered":false,"log_format":"text","rules":{"sign_on":15.0,"sign_off":10.0,"min_connection":15.0,
   "min_break":30.0,"max_without_break":330.0,"breaks":[],"max_duty":570.0,"max_early_start":30.0,
   "max_overtime":30.0,"fixed_start":false,"transfer_is_break":false},"cost":{"models":["minimal-change"]}}',
 '{"status":"optimal","stop_reason":"optimal","cost":340.0,"cost_by_term":{"changed_duty":100.0,
   "standby_used":200.0,"new_task":40.0},"lower_bound":340.0,"uncovered":0,"changed_duties":1,"days_off":0,
   "standby_used":1,"absent_duties":1,"breaches":{"unchanged":0,"past":0,"forced":0},"duties":2,"tasks":2,
   "default_rules":[],"adapter":"tables","solver":"cg","seed":0,"seconds":1.2}'),
(2, '2026-12-02 02:00:00', '{"input":"shuttle","now":null}', NULL);

INSERT INTO tasks (run_id, seq, task_id, from_location, to_location, start, "end", vehicle) VALUES
(1, 0, '007', 'A', 'B', 28800, 32400, 'V'), (1, 1, '7', 'B', 'A', 33000, 36600, 'V');
INSERT INTO duties (run_id, seq, duty_id, kind, start_location, end_location, start, "end") VALUES
(1, 0, 'D1', 'regular', 'A', 'A', 27900, 37200), (1, 1, 'S1', 'standby', 'A', 'A', 25200, 54000);
INSERT INTO assignments (run_id, seq, duty_id, task_id, role) VALUES
(1, 0, 'D1', '007', 'drive'), (1, 1, 'D1', '7', 'drive');
INSERT INTO changes (run_id, seq, action, id) VALUES (1, 0, 'absent', 'D1');
INSERT INTO plan VALUES (1, 0, 'S1', '007', 'drive'), (1, 1, 'S1', '7', 'drive');
