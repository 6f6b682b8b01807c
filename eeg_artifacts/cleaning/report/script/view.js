// What is in view, and moving about.

const GAIN_STEP = 1.5;
const MAX_GAIN = 50;

const view = {
  event: null, // The one that is selected, if any.
  time: 0, // The middle of the traces.
  channel: 0, // The one that is chosen: it can be marked, and a new event starts on it.
  anchors: [0], // The channels around which the traces are drawn.
  mark: null, // The time that was last clicked, where a new event goes.
  gain: 1,
  draft: null, // The { start, stop, channels } that a pointer is dragging out.
};

// The start and stop of the traces.
function timeInView() {
  const start = Math.max(Math.min(view.time - data.view / 2, data.duration - data.view), 0);
  const stop = Math.min(start + data.view, data.duration);
  return [start, stop];
}

function isInView(time) {
  const [start, stop] = timeInView();
  return time >= start && time <= stop + 1 / data.ticks; // An edge at the recording's end is rounded.
}

function describeView() {
  if (view.event) return describeEvent(view.event);
  const [start, stop] = timeInView();
  return `${formatTime(start)} to ${formatTime(stop)}: no event is selected.`;
}

// Brings all of the page up to date, and tells the person of anything else that happened.
function refresh(message = "") {
  if (view.event && !exists(view.event)) view.event = null;
  filterEvents();
  turnToEvent(view.event);
  setText("shown", describeView());
  byId("message").textContent = message;
  describeProgress();
  describeSaving();
  updateControls();
  updateChannels();
  drawList();
  drawTraces();
  drawMap();
}

// Centres the traces on a time, and selects the event unless that is null.
function select(event, time = focusOf(event), message = "") {
  view.event = event;
  view.time = time;
  view.mark = null;
  view.anchors = [view.channel];
  if (event) {
    view.anchors = leadingChannels(event).slice(0, data.max_leading);
    view.channel = view.anchors[0];
  }
  refresh(message);
}

function scrollToViewer() {
  const { top } = byId("caption").getBoundingClientRect();
  const { bottom } = byId("notes").getBoundingClientRect();
  if (top < 0 || bottom > innerHeight) byId("caption").scrollIntoView();
}

function show(event, time) {
  select(event, time);
  scrollToViewer();
}

// Answers a click on the map: with an event within `reach` seconds, or else with the traces at that time.
function goTo(time, channel, reach) {
  view.channel = channel;
  let nearest = null;
  let minDistance = Infinity;
  for (const event of events.filter((each) => exists(each) && each.hasTrace)) {
    let distance = Math.max(event.start - time, time - event.stop, 0);
    if (!event.leading.includes(channel)) distance += reach / 2;
    if (durationOf(event) > data.view) distance += reach / 2; // A heartbeat is everywhere.
    if (distance < minDistance) {
      nearest = event;
      minDistance = distance;
    }
  }
  if (nearest && !data.traces.whole) show(nearest); // Only events have traces.
  else if (minDistance > reach) show(null, time);
  else if (durationOf(nearest) > data.view) show(nearest, time);
  else show(nearest);
}

function move(direction) {
  const event = neighbour(direction);
  if (event) select(event);
  else refresh(`No ${direction > 0 ? "later" : "earlier"} event is in the list.`);
}

// Shifts the traces by half their length. An event that leaves the view is let go, so that none is decided unseen.
function pan(direction) {
  const [start, stop] = timeInView();
  view.time = clamp((start + stop + direction * data.view) / 2, 0, data.duration);
  view.mark = null;
  if (!eventsIn(...timeInView()).includes(view.event)) view.event = null;
  refresh();
}

function magnify(direction) {
  view.gain = clamp(view.gain * GAIN_STEP ** direction, 1 / MAX_GAIN, MAX_GAIN);
  refresh();
}

function chooseChannel(channel) {
  view.channel = clamp(channel, 0, data.channels.length - 1);
  if (!layout.channels.includes(view.channel)) view.anchors = [view.channel];
  refresh();
}
