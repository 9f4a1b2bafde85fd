addEventListener("DOMContentLoaded", () => {
  load();
  const run = data.summary?.run_id;
  document.title = $("title").textContent = ["Crew plan", data.date, data.now !== null && `from ${clock(data.now)}`, run && `run ${run}`].filter(Boolean).join(" · ");
  for (const draw of [drawDecisions, drawTimeline, drawFreight, drawCalls, drawCharts, drawCards]) draw();
});
