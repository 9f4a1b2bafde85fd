// What is printed: the call list, then one card for each changed or new duty.

function drawCalls() {
  const rows = data.changed_duties.map((change) => {
    const duty = duties.get(change.duty_id);
    const isAtWork = duty.before?.length && duty.before[0].start < change.tell_by;
    return [clock(change.tell_by), dutyLink(duty.id), place(duty.start_location), isAtWork ? "on duty" : "before sign-on", `${headline(duty)} ${firstChange(duty)}`, "☐"];
  });
  $("calls").hidden = document.querySelector('a[href="#calls"]').hidden = !rows.length;
  $("calls").append(...listing("Call list", ["Tell by", "Duty", "Base", "Driver is", "What to say", "Told"], rows));
}

function headline(duty) {
  if (!duty.after.length) return "Day off.";
  const times = (steps) => span({ start: steps[0].start, end: steps.at(-1).end });
  const [now, was] = [times(duty.after), duty.before?.length ? times(duty.before) : null];
  return `Duty ${now}${!was ? "" : was === now ? ", as before" : ` (was ${duty.kind === "regular" ? "" : `${duty.kind} `}${was})`}.`;
}

function firstChange(duty) {
  const taken = duty.after.find((step) => stateOf(duty, step));
  const dropped = duty.before?.find((step) => step.task && !holds(duty.after, step));
  return [dropped && `You no longer ${dropped.kind} ${dropped.task} at ${clock(dropped.start)}.`, taken && `First new or retimed task: ${taken.kind} ${taken.task}, ${span(taken)}, ${route(taken.from, taken.to)}.`].filter(Boolean).join(" ");
}

function drawCards() {
  const chosen = data.summary?.planning ? [...duties.values()] : data.changed_duties.map((change) => duties.get(change.duty_id));
  $("cards").hidden = $("print").hidden = document.querySelector('a[href="#cards"]').hidden = !chosen.length;
  $("cards").append(el("h2", {}, "Duty cards"), el("div", { class: "deck" }, chosen.map(card)));
  $("print").addEventListener("click", () => print());
}

function card(duty) {
  const before = duty.before ?? [];
  const mark = (step) => ({ gained: "NEW", moved: "RETIMED" })[stateOf(duty, step)];
  const steps = table(["Time", "Do", "Where", "Vehicle", ""], duty.after.map((step) => [
    span(step), `${step.kind} ${step.task ?? ""}`, route(step.from, step.to), tasks.get(step.task)?.vehicle, mark(step)]));
  duty.after.forEach((step, index) => steps.tBodies[0].rows[index].classList.toggle("is-new", Boolean(mark(step))));
  const lost = before.filter((step) => step.task && !holds(duty.after, step)).map((step) => `${step.kind} ${step.task} at ${clock(step.start)}`);
  return el("article", { class: "card" }, el("h3", {}, `Duty ${duty.id} · ${place(duty.start_location)}${data.date ? ` · ${data.date}` : ""}`),
    el("p", {}, headline(duty)), duty.after.length > 0 && steps, lost.length > 0 && el("p", {}, el("b", {}, "No longer: "), lost.join(", ")),
    duty.change && el("p", { class: "soft" }, duty.change.explanation));
}
