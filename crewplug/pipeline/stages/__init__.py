"""Private: the steps that runs, chains and batches are made of. In the order of a run:

Reading
    reading          From INPUT, or tables in memory, to a problem. It calls the next four.
    adapting         Chooses an adapter and calls it.
    further_changes  Adds the changes that settings name, such as `absent` or `realtime`.
    now              Places the time `now` on the service day.
    input_checks     Checks the schedule, and applies its changes.
    default_cost     Adds the default cost model if the chosen ones would leave tasks uncovered for free.

The core
    starting_plan    Fits a caller's starting plan to the problem.
    solving          Makes the cost terms and calls the solver, with `cpu_count` threads.
    supervision      Runs the solver in a `solver_thread`, so that the run can end without it.
    progress         Notes the solver's costs and bounds over time.
    plan_checks      Puts the solver's plan through the checker, and makes the result.
    explaining       Finds why tasks are uncovered.

Delivering
    recording        Adds the run to the store.
    exporting        Calls the exporters, which write into an `output_folder`.
"""
