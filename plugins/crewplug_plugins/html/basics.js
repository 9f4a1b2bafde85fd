"use strict";
// The plan as maps, and small helpers. Users' text only ever becomes a text node or an attribute's value.

const $ = (id) => document.getElementById(id);
let data, duties, places, tasks, drivers, formerDrivers, uncoveredTasks, isRepair, hasDays;

function load() {
  data = JSON.parse($("data").textContent);
  const steps = (listed) => new Map(listed.map(([id, rows]) => [id, rows.map(([kind, start, end, from, to, task]) => ({ kind, start, end, from, to, task }))]));
  const [after, before] = [steps(data.after), steps(data.before)];
  const changes = new Map(data.changed_duties.map((row) => [row.duty_id, row]));
  const known = new Set(data.duties.map((row) => row.duty_id));
  const gone = [...before].filter(([id]) => !known.has(id)).map(([id, list]) => ({ duty_id: id, absent: true, start_location: list[0].from, start: list[0].start }));
  duties = new Map([...data.duties, ...gone].map((row) => {
    const id = row.duty_id;
    return [id, { ...row, id, after: after.get(id) ?? [], before: before.get(id), change: changes.get(id) }];
  }));
  const drivenIn = (all) => new Map([...all].flatMap(([id, list]) => list.filter((step) => step.kind === "drive").map((step) => [step.task, id])));
  [drivers, formerDrivers] = [drivenIn(after), drivenIn(before)];
  places = new Map(data.names);
  tasks = new Map(data.tasks.map(([id, vehicle, line]) => [id, { vehicle, line }]));
  uncoveredTasks = new Set(data.uncovered.map((row) => row.task_id));
  isRepair = Boolean(data.summary && !data.summary.planning);
  hasDays = data.duties.some((duty) => duty.start >= 48 * 3600);
}

function el(tag, attributes, ...children) {
  const isDrawing = ["svg", "path", "line", "text"].includes(tag);
  const node = isDrawing ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat(Infinity)) if (child || child === 0) node.append(child);
  return node;
}

function table(header, rows, attributes = {}) {
  const line = (tag, cells) => el("tr", {}, cells.map((cell) => el(tag, {}, cell)));
  return el("table", attributes, el("thead", {}, line("th", header)), el("tbody", {}, rows.map((cells) => line("td", cells))));
}

// A long table scrolls, and its heading says how long it is.
function listing(title, header, rows, attributes = {}, mostInFull = 15) {
  const whole = table(header, rows, attributes);
  return [el("h2", {}, `${title} (${number(rows.length)})`), rows.length > mostInFull ? el("div", { class: "scroll", tabindex: 0 }, whole) : whole];
}

function link(text, action) {
  const button = el("button", { class: "link", type: "button" }, text);
  button.addEventListener("click", action);
  return button;
}

const two = (value) => String(Math.floor(value)).padStart(2, "0");
const number = (value) => value.toLocaleString("en", { maximumFractionDigits: Math.abs(value) < 100 ? 2 : 0 });
const place = (id) => places.get(id) ?? id;
const span = (step) => `${clock(step.start)}–${clock(step.end)}`;
const route = (from, to) => (from === to ? place(from) : `${place(from)} → ${place(to)}`);
const holds = (steps, step) => steps.some((other) => other.task === step.task && other.kind === step.kind);

function stateOf(duty, step) {
  if (!duty.change || !step.task) return "";
  const was = duty.before?.find((other) => other.task === step.task && other.kind === step.kind);
  return !was ? "gained" : ["start", "end", "from", "to"].some((key) => was[key] !== step[key]) ? "moved" : "";
}

function clock(seconds) {
  const time = Math.abs(seconds);
  if (hasDays && seconds >= 0) {
    return `d${Math.floor(time / 86400) + 1} ${two((time / 3600) % 24)}:${two((time / 60) % 60)}`;
  }
  return seconds < 0 ? `${clock(86400 - (time % 86400))} (day before)` : `${two(time / 3600)}:${two((time / 60) % 60)}`;
}

function overtime(duty) {
  const steps = duty.after;
  if (!duty.change || !steps.length || steps[0].kind === "standby") return 0;
  return Math.round((Math.max(0, duty.start - steps[0].start) + Math.max(0, steps.at(-1).end - duty.end)) / 60);
}

// Where a task that its duty has lost is now.
function whereNow(task) {
  if (drivers.has(task)) return `now ${drivers.get(task)}`;
  return uncoveredTasks.has(task) ? "now uncovered" : tasks.has(task) ? "no driver" : "cancelled";
}
