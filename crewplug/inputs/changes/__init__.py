"""Private: applying the table `changes` to a schedule.

1. `ids` corrects ids that were saved as decimals, such as `104.0`.
2. `reported` drops the rows that are for another day or were applied before, and places the times of the
   rest.
3. `applying` runs each row's action on a `Draft`, which is a copy of the schedule that can be edited. The
   actions are in `drivers`, `tasks` and `merges`.
4. `assignments` works out which duties keep, lose or regain tasks, and `applying` builds the `Problem`.

To add an action, write its function, list it in `applying.ACTIONS`, and add its name in `model/tables.py`.
"""
