// Two step charts: crew through the day, and the cost through the search. Their lines differ in dashes as well as in colour.

const STROKES = [{ stroke: "#1559b7" }, { stroke: "#2e7d4f", "stroke-dasharray": "6 3" }];

function drawCharts() {
  const working = [...duties.values()].map((duty) => duty.after).filter((steps) => steps.length);
  fitAxis(working.flat());
  const onDuty = countOverTime(working.map((steps) => ({ start: steps[0].start, end: steps.at(-1).end })));
  const onBreak = countOverTime(working.flat().filter((step) => step.kind === "break"));
  const hours = Array.from({ length: day.length / day.tick + 1 }, (_, index) => day.start + index * day.tick);
  const plots = [chart("Crew through the day", [["on duty", onDuty], ["on break", onBreak]], hours.filter((_, index) => index % Math.ceil(hours.length / 8) === 0), hours.at(-1), clock, 0)];
  if (data.progress.length > 1) {
    const series = (name) => data.progress.filter((row) => row[name] !== null).map((row) => [row.seconds, row[name]]);
    const [cost, bound, seconds] = [series("cost"), series("lower_bound"), data.progress.at(-1).seconds];
    // A first plan may cost a hundred times the last, which would flatten all the rest.
    const top = Math.min(Math.max(...cost.map(([, value]) => value)), 3 * data.summary.cost);
    plots.push(chart(`How the search lowered the cost${cost[0][1] > top ? ` (it began at ${number(cost[0][1])})` : ""}`, [["best plan", cost], ["lower bound: no plan costs less", bound]], ticks(seconds), seconds, (time) => `${number(time)} s`, top));
  }
  $("charts").append(el("h2", {}, "Charts"), el("div", { class: "plots" }, plots));
}

// How many of the spans are under way, as [time, count] at each time when that changes.
function countOverTime(spans) {
  let count = 0;
  const events = spans.flatMap(({ start, end }) => [[start, 1], [end, -1]]).sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  return [...new Map(events.map(([time, change]) => [time, (count += change)]))];
}

function ticks(most, least = 0) {
  const power = 10 ** Math.floor(Math.log10(most / 4));
  const step = Math.max(least, power * [1, 2, 5, 10].find((factor) => most / (power * factor) <= 6));
  return Array.from({ length: Math.floor(most / step) + 1 }, (_, index) => index * step);
}

function chart(title, series, marks, last, format, ceiling) {
  const top = 1.05 * (ceiling || series.flatMap(([, points]) => points).reduce((most, [, value]) => Math.max(most, value), 1));
  const x = (time) => (70 + (540 * (time - marks[0])) / (last - marks[0])).toFixed(1);
  const y = (value) => (225 - (195 * Math.min(value, top)) / top).toFixed(1);
  const label = (left, down, anchor, text) => el("text", { x: left, y: down, "text-anchor": anchor, fill: "#5a6575" }, text);
  const lines = series.map(([name, points], index) => points.length > 0 && [
    el("path", { d: `M${x(points[0][0])} ${y(points[0][1])}${points.map(([time, value]) => `H${x(time)}V${y(value)}`).join("")}H${x(last)}`, fill: "none", "stroke-width": 2, ...STROKES[index] }),
    el("line", { x1: 70 + 120 * index, x2: 95 + 120 * index, y1: 12, y2: 12, "stroke-width": 2, ...STROKES[index] }), label(100 + 120 * index, 16, "start", name)]);
  const grid = ticks(top, 1).map((value) => [el("line", { x1: 70, x2: 610, y1: y(value), y2: y(value), stroke: "#e6eaef" }), label(64, Number(y(value)) + 4, "end", number(value))]);
  return el("figure", {}, el("h3", {}, title), el("svg", { viewBox: "0 0 640 250", role: "img", "aria-label": title }, grid, marks.map((time) => label(x(time), 243, "middle", format(time))), lines));
}
