// The report's first part: the headline figures, and the tables of what a planner must decide on.

const REASONS = { unreachable: "Out of reach", competes: "The drivers are needed elsewhere", too_dear: "Costs too much", search: "Search cut short", unexamined: "Not examined" };

function drawDecisions() {
  $("decisions").append(...[drawFigures(), drawUncovered(), drawStranded(), drawForced(), drawChanged(), drawCost()].flat().filter(Boolean));
}

function drawFigures() {
  const { summary } = data;
  const figure = (value, words, kind = "") => el("div", { class: kind }, el("strong", {}, value), words);
  const open = figure(number(data.uncovered.length), "tasks with no driver", data.uncovered.length ? "alarm" : "");
  if (!summary) return el("div", { class: "figures" }, open, figure(number(duties.size), "duties, as read"));
  const { planning } = summary;
  const bound = summary.lower_bound ?? planning?.timetable_bound ?? null;
  const gap = bound === null ? null : Math.max(0.1, 100 * (1 - bound / summary.cost)).toFixed(1);
  const proof = summary.status === "optimal" ? ["Optimal", "no legal plan costs less"]
    : gap === null ? ["Not proven", "a cheaper plan may exist"]
    : [`≤ ${gap}%`, `of the cost could still be saved${summary.lower_bound === null ? " on this timetable" : ""}`];
  const own = planning
    ? [figure(number(planning.duties), "new duties"), planning.demands > 0 && figure(number(planning.engines), `engines for ${planning.demands} trains`),
       planning.sequential && figure(number(planning.sequential.cost - summary.cost), "saved by moving departures")]
    : [figure(number(summary.changed_duties), "changed duties"), figure(number(summary.standby_used), "standbys called in"),
       figure(`${number([...duties.values()].reduce((sum, duty) => sum + overtime(duty), 0))} min`, "overtime, before or after the planned times")];
  const losses = [summary.uncovered > 0 && figure(`${number(summary.uncovered_minutes)} min`, "of service with no driver", "alarm"),
    summary.stranded > 0 && figure(number(summary.stranded), "more tasks with no vehicle", "alarm")];
  return el("div", { class: "figures" }, open, [...losses, ...own].filter(Boolean), figure(number(summary.cost), "cost"), figure(...proof));
}

function drawUncovered() {
  if (!data.uncovered.length) return el("h2", {}, "Every task has a driver");
  const reasons = new Map(data.explanations.map((row) => [row.task_id, row]));
  const rows = data.uncovered.map((task) => {
    const why = reasons.get(task.task_id);
    const remedies = data.remedies.filter((row) => row.task_id === task.task_id)
      .map((row) => el("li", {}, row.remedy, el("div", { class: "soft" }, `That driver then works ${row.work}`)));
    return [
      [link(task.task_id, () => follow(task.task_id)), el("div", {}, span(task))],
      route(task.from_location, task.to_location),
      why ? [el("b", {}, `${REASONS[why.reason]} (${why.proven ? "proven" : "not proven"}). `), why.explanation] : "",
      remedies.length ? el("ol", {}, remedies) : el("span", { class: "soft" }, "None found"),
    ];
  });
  return [
    ...listing("Tasks with no driver", ["Task", "Route", "Why", "What would cover it, smallest first"], rows, { id: "uncovered" }, 30),
    data.remedies.length > 0 && el("p", { class: "soft" }, "Each remedy has been checked on its own, so two of them may need the same driver. A task in brackets is ridden as a passenger."),
  ];
}

function drawStranded() {
  const rows = data.stranded.map((task) => [
    [link(task.task_id, () => follow(task.task_id)), el("div", {}, span(task))],
    route(task.from_location, task.to_location), dutyLink(task.duty_id),
    `Vehicle ${task.vehicle} stays at ${place(task.vehicle_at)}, as ${task.uncovered_task} has no driver.`,
  ]);
  return rows.length ? listing("Stranded tasks, with a driver but no vehicle", ["Task", "Route", "Duty", "Why"], rows, { id: "stranded" }, 30) : [];
}

function drawForced() {
  const rows = data.breaches.filter((row) => row.excuse === "forced" || !row.excuse)
    .map((row) => [dutyLink(row.duty_id), row.message, row.rule, row.minutes && `${number(row.minutes)} min`]);
  return rows.length ? listing("Drivers who cannot finish the day without breaking a rule", ["Duty", "What happens", "Rule", "Broken by"], rows) : [];
}

function drawChanged() {
  const rows = data.changed_duties.map((change) => {
    const duty = duties.get(change.duty_id);
    return [dutyLink(duty.id), place(duty.start_location), status(duty), change.gains.length, change.loses.length, overtime(duty) ? `${overtime(duty)} min` : "", change.explanation];
  });
  const header = ["Duty", "Base", "Change", "Tasks gained", "Tasks lost", "Overtime", "Why"];
  return rows.length ? listing("Changed duties", header, rows, { id: "changes" }) : [];
}

function drawCost() {
  if (!data.summary) return [];
  const { cost, cost_by_term: terms, lower_bound: bound, default_rules: defaults } = data.summary;
  const rows = Object.entries(terms).filter(([, charge]) => charge).map(([name, charge]) => [name, number(charge)]);
  rows.push([el("b", {}, "Total"), el("b", {}, number(cost))]);
  if (bound !== null) rows.push(["No legal plan costs less than", number(bound)]);
  return [el("h2", {}, "What the plan costs"), table(["Charged for", "Cost"], rows, { class: "costs" }),
    defaults.length > 0 && el("p", {}, el("b", {}, "Default rules were used"), ` for ${defaults.join(", ")}.`)];
}

const dutyLink = (id) => link(id, () => showDuty(id));

function status(duty) {
  if (duty.absent) return "absent";
  if (!duty.change) return duty.kind === "regular" ? "" : duty.kind;
  if (!duty.after.length) return "day off";
  return duty.kind === "regular" ? "changed" : `${duty.kind} called in`;
}
