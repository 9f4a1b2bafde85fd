"""Private: a run, stage by stage, and the chains and batches that are made of runs.

core.py          solves a problem and checks the plan. It needs no disk
run.py           one run: it reads, calls the core, and then stores and writes the result
library.py       `crewplug.run`, which is such a run called from Python
chain.py         a day's disruptions, each repaired from the plan before
batch/           many jobs, each of which calls the core in a process of its own
past.py          a run from the store, to export, repeat or compare
questions.py     a planner's questions about such a run
as_it_stands.py  `convert` and `check`, which solve nothing
stages/          the steps that all of these are made of
"""
