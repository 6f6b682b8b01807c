// Opening the report.

function layOut() {
  layOutMap();
  drawSpectra();
}

async function openReport() {
  await loadEvents();
  const message = restoreWork();
  setUpList();
  setUpChannels();
  const noticed = listNoticed();
  document.body.classList.add("ready");
  layOut();

  // Work that was begun goes on where it stopped.
  const last = events[steps.done.findLast((step) => "event" in step)?.event];
  const candidates = [last, ...noticed.filter((event) => !isPulse(event)), events.find((event) => event.hasTrace)];
  const first = candidates.find((event) => event && exists(event));
  if (first) select(first, undefined, message);
  else select(null, 0, message);

  setUpControls();
  setUpPointer();
  watchStorage(() => refresh("The work was changed in another tab."));
  addEventListener("resize", () => {
    layOut();
    drawTraces();
    drawMap();
  });
}

openReport().catch((error) => {
  byId("loading").textContent = `The events cannot be shown (${error.message}). Use a browser from 2024 or later.`;
  document.body.classList.remove("ready");
  throw error;
});
