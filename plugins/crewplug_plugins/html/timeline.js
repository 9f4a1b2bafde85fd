// Duties against time. A duty that changed has a thin lane for before, and one for after.

const HINT = "Point at a step for its details, or press Tab and the arrow keys. Click a task, or press Enter, to see who had it and who has it now.";
const stepOf = new WeakMap();
const filter = { followed: null, duty: null };
let day;

// The axis spans what is drawn, with room on the left for a lane's name.
function fitAxis(steps) {
  const [first, last] = steps.reduce(([low, high], step) => [Math.min(low, step.start), Math.max(high, step.end)], [Infinity, -Infinity]);
  const tick = last - first > 3 * 86400 ? 12 * 3600 : last - first > 30 * 3600 ? 4 * 3600 : 3600;
  const start = steps.length ? Math.floor((first - (isRepair * (last - first)) / 24) / tick) * tick : 0;
  day = { start, tick, length: steps.length ? Math.max(1, Math.ceil((last - start) / tick)) * tick : 86400 };
}

function drawTimeline() {
  const bases = [...new Set([...duties.values()].map((duty) => duty.start_location))];
  $("base").append(...bases.sort((a, b) => place(a).localeCompare(place(b))).map((id) => el("option", { value: id }, place(id))));
  $("changed").checked = [...duties.values()].some((duty) => duty.before || duty.change);
  $("changed-label").hidden = !isRepair;
  for (const id of ["search", "base", "changed"]) $(id).addEventListener("input", () => refilter(null, null));
  $("zoom").addEventListener("input", drawBoard);
  const key = [["drive", isRepair ? "Kept" : "Drives"], ...(isRepair ? [["drive gained", "Gained", "+"], ["drive lost", "Lost", "−"], ["drive moved", "Retimed", "~"]] : []), ["drive open", "No driver", "!"],
    ["ride", "Rides"], ["transfer", "Transfer"], ["break", "Break"], ["standby", "Standby"], ["sign-on", "Sign-on, sign-off"]];
  $("legend").append(...key.map(([kind, words, mark]) => el("span", {}, el("span", { class: `step ${kind}` }, mark), words)));
  $("details").textContent = HINT;
  listen($("board"));
  drawBoard();
}

function refilter(followed, duty) {
  Object.assign(filter, { followed, duty });
  drawBoard();
}

function follow(task) {
  refilter(task, null);
  $("timeline").scrollIntoView();
  [...$("board").querySelectorAll(".found")].at(-1)?.focus({ preventScroll: true });
}

function showDuty(id) {
  refilter(null, id);
  $("timeline").scrollIntoView();
}

function matches(step, words) {
  const task = tasks.get(step.task);
  return [step.task, task?.vehicle, task?.line, step.from, step.to, place(step.from), place(step.to)].some((text) => text?.toLowerCase().includes(words));
}

function drawBoard() {
  const words = $("search").value.trim().toLowerCase();
  const isFound = (step) => (filter.followed === null ? Boolean(words && step.task) && matches(step, words) : step.task === filter.followed);
  const isShown = (duty) => {
    const steps = [...duty.after, ...(duty.before ?? [])];
    if (filter.duty !== null) return duty.id === filter.duty;
    if (filter.followed !== null) return steps.some(isFound);
    if ($("base").value && duty.start_location !== $("base").value) return false;
    if ($("changed").checked && !duty.before && !duty.change) return false;
    return !words || duty.id.toLowerCase().includes(words) || steps.some((step) => matches(step, words));
  };
  // A followed task's old driver comes first. Otherwise absent drivers come last.
  const order = (duty) => (filter.followed === null ? Number(Boolean(duty.absent)) : -(formerDrivers.get(filter.followed) === duty.id));
  const begins = (duty) => duty.after[0]?.start ?? duty.start;
  const shown = [...duties.values()].filter(isShown).sort((a, b) => order(a) - order(b) || begins(a) - begins(b));
  const open = data.uncovered.map((row) => ({ kind: "drive", start: row.start, end: row.end, from: row.from_location, to: row.to_location, task: row.task_id }))
    .filter((step) => filter.duty === null && (filter.followed === null && !words || isFound(step)));
  fitAxis(shown.flatMap((duty) => [...duty.after, ...(duty.before ?? [])]).concat(open));
  const rows = shown.map((duty) => dutyRow(duty, isFound));
  if (open.length) rows.unshift(row([el("b", {}, "No driver")], intoLanes(open).map((steps) => lane(steps, "", () => "open", isFound))));
  fillBoard($("board"), rows, Number($("zoom").value));
  const hidden = words && $("changed").checked ? "; untick “Changed only” to search them all" : "";
  $("shown").textContent = `${number(shown.length)} of ${number(duties.size)} duties${hidden}`;
  drawFollowing();
}

function drawFollowing() {
  const task = filter.followed;
  $("following").hidden = task === null && filter.duty === null;
  const was = formerDrivers.get(task) ?? (duties.get(drivers.get(task))?.change ? undefined : drivers.get(task));
  const words = task === null ? `Duty ${filter.duty}. ${duties.get(filter.duty)?.change?.explanation ?? ""} `
    : was === drivers.get(task) && was !== undefined ? `Task ${task} is driven by ${was}${isRepair ? ", as before" : ""}. `
    : `Task ${task}: ${was === undefined ? "had no driver" : `was ${was}`}, ${whereNow(task)}. `;
  $("following").replaceChildren(words, link("Show the other duties again", () => refilter(null, null)));
}

function fillBoard(board, rows, zoom) {
  const marks = Array.from({ length: day.length / day.tick }, (_, index) => day.start + index * day.tick);
  const axis = row([], [el("div", { class: "lane" }, marks.map((time) => el("span", { style: `left:${percentOfAxis(time - day.start)}` }, clock(time < 0 ? time + 86400 : time))))], "axis");
  board.replaceChildren(el("div", { style: `width:${100 * zoom}%;min-width:70rem;--tick:${percentOfAxis(day.tick)}` }, axis, rows));
  board.querySelector(".step")?.setAttribute("tabindex", 0);
}

const percentOfAxis = (seconds) => `${(100 * seconds) / day.length}%`;

function row(label, lanes, kind = "") {
  const hasNow = data.now !== null && data.now >= day.start && data.now <= day.start + day.length;
  const now = hasNow && el("div", { class: "now", style: `left:${percentOfAxis(data.now - day.start)}` }, kind === "axis" && `now ${clock(data.now)}`);
  return el("div", { class: `row ${kind}` }, el("div", { class: "label" }, label), el("div", { class: "lanes" }, lanes, now));
}

function dutyRow(duty, isFound) {
  const before = duty.before ?? [];
  const lanes = [];
  if (duty.before) lanes.push(lane(before, "before", (step) => (step.task && !holds(duty.after, step) ? "lost" : ""), isFound, duty));
  if (duty.after.length || !duty.absent) {
    lanes.push(lane(duty.after, duty.change ? "after" : "", (step) => stateOf(duty, step), isFound, duty));
  }
  const base = el(lanes.length > 1 ? "div" : "span", { class: "soft" }, place(duty.start_location));
  const drawn = row([el("b", {}, duty.id), status(duty) && `${status(duty)} `, base], lanes);
  drawn.dataset.duty = duty.id;
  drawn.firstChild.title = drawn.firstChild.textContent;
  return drawn;
}

function lane(steps, when, stateOfStep, isFound, duty) {
  return el("div", { class: `lane ${when}` }, when && el("small", {}, when), steps.map((step) => {
    const state = stateOfStep(step);
    const style = `left:${percentOfAxis(step.start - day.start)};width:${percentOfAxis(step.end - step.start)}`;
    const mark = { gained: "+", lost: "−", open: "!", moved: "~" }[state];
    const node = el("div", { class: `step ${step.kind} ${state}${isFound(step) ? " found" : ""}`, style, tabindex: -1, role: step.task ? "button" : "img" },
      step.task && [el("span", {}, mark), el("span", {}, step.task)]);
    stepOf.set(node, { step, state, duty, when });
    return node;
  }));
}

// Spreads steps over as few lanes as keep them from overlapping.
function intoLanes(steps) {
  const lanes = [];
  for (const step of steps) (lanes.find((held) => held.at(-1).end <= step.start) ?? lanes[lanes.push([]) - 1]).push(step);
  return lanes;
}

function describe({ step, state, duty, when }) {
  const { vehicle, line } = tasks.get(step.task) ?? {};
  const story = { gained: formerDrivers.has(step.task) && step.kind === "drive" ? `gained from ${formerDrivers.get(step.task)}` : "gained", lost: `lost, ${whereNow(step.task)}`, open: "no driver", moved: "retimed or rerouted" }[state];
  return [duty && `${duty.id}${when && ` (${when})`}`, `${step.kind} ${step.task ?? ""}`, span(step), route(step.from, step.to), vehicle && `vehicle ${vehicle}`, line && `line ${line}`, story]
    .filter(Boolean).join(" · ");
}

function listen(board) {
  const stepAt = (event) => event.target.closest(".step");
  for (const kind of ["mouseover", "focusin"]) {
    board.addEventListener(kind, (event) => {
      const node = stepAt(event);
      if (node) $("details").textContent = node.title = node.ariaLabel = describe(stepOf.get(node));
    });
  }
  const press = (node) => node && stepOf.get(node).step.task && follow(stepOf.get(node).step.task);
  board.addEventListener("click", (event) => press(stepAt(event)));
  board.addEventListener("keydown", (event) => {
    const node = stepAt(event);
    if (event.key === "Escape") refilter(null, null);
    else if (node && event.key === "Enter") press(node);
    else if (node && event.key.startsWith("Arrow")) {
      event.preventDefault();
      const next = neighbour(board, node, event.key);
      if (next) [node.tabIndex, next.tabIndex] = [-1, 0];
      next?.focus();
    }
  });
}

function neighbour(board, node, key) {
  const along = { ArrowLeft: node.previousElementSibling, ArrowRight: node.nextElementSibling }[key];
  if (along !== undefined) return stepOf.has(along) ? along : null;
  const lanes = [...board.querySelectorAll(".lane:has(.step)")];
  const other = lanes[lanes.indexOf(node.parentElement) + (key === "ArrowDown" ? 1 : -1)];
  const distance = (candidate) => Math.abs(stepOf.get(candidate).step.start - stepOf.get(node).step.start);
  return [...(other?.querySelectorAll(".step") ?? [])].sort((a, b) => distance(a) - distance(b))[0];
}

function drawFreight() {
  if (!data.departures.length) return;
  const engines = new Map(data.departures.map((leg) => [leg.engine_id, []]));
  const trains = new Map(data.departures.map((leg) => [leg.demand_id, []]));
  for (const leg of data.departures) {
    engines.get(leg.engine_id).push({ kind: "drive", start: leg.start, end: leg.end, from: leg.from_location, to: leg.to_location, task: leg.task_id });
    trains.get(leg.demand_id).push(leg);
  }
  const board = el("div", { class: "board" });
  fitAxis(data.departures);
  const inOrder = [...engines].sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true }));
  fillBoard(board, inOrder.map(([id, steps]) => row([el("b", {}, id)], [lane(steps.sort((a, b) => a.start - b.start), "", () => "", () => false)])), 1);
  listen(board);
  const rows = [...trains].sort(([, a], [, b]) => a[0].start - b[0].start).map(([id, legs]) => [
    link(id, () => follow(legs[0].task_id)), route(legs[0].from_location, legs.at(-1).to_location), clock(legs[0].start), clock(legs.at(-1).end), legs[0].engine_id, legs.map((leg) => leg.slot_id).join(", ")]);
  $("freight").hidden = false;
  $("freight").append(el("h2", {}, "Engines"), board, 
    ...listing("Chosen departures", ["Demand", "Route", "Leaves", "Arrives", "Engine", "Time-slots"], rows));
}
