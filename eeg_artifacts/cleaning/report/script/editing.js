// The changes that a person can make to an event, and the limits on them.

const EDGE_STEP = 0.05; // Seconds.
const LARGE_EDGE_STEP = 0.5;
const MIN_LENGTH = 0.1;
const NEW_LENGTH = 1;

function roundTime(time) {
  return Math.round(time * data.ticks) / data.ticks;
}

// Why an event cannot be repaired, or "" if it can.
function objectionToRepair(event) {
  if (event.found?.action === REPAIR) return "";
  if (!data.can_repair) return "This model finds artifacts, but cannot repair them.";
  const isFault = event.rows.length && event.rows.every((row) => data.faults.includes(intervals.reason[row]));
  if (isFault) return "A flat, clipped or missing stretch holds no EEG to repair. Keep it or reject it.";
  return "";
}

function setAction(event, action) {
  if (action === REPAIR && objectionToRepair(event)) {
    refresh(objectionToRepair(event));
    return;
  }
  // To keep or to repair as the cleaner did is more than to accept that, since it overrules the events that overlap.
  const isAsFound = action === event.found?.action && !isChanged(event) && !hasFringe(event);
  if (isAsFound && action !== KEEP && action !== REPAIR) decide(event, { isAccepted: true });
  else decide(event, { action });
  refresh();
}

function setLabel(event, label) {
  decide(event, { label });
  refresh();
}

// From the end of the list, this goes on with what was passed over.
function accept(event) {
  if (!event.isDecided) decide(event, { isAccepted: true });
  const next = neighbour(1);
  const passedOver = list.matches.find((other) => !isReviewed(other));
  const message = passedOver ? "" : "Every event in the list is decided.";
  if (next) select(next, undefined, message);
  else if (passedOver) select(passedOver, undefined, "Back at the first undecided event.");
  else refresh(message);
}

function reset(event) {
  withdraw(event);
  refresh(isAdded(event) ? "The added event is deleted." : "");
}

// The nearest place to `time` that an edge, "start" or "stop", may take.
function limitEdge(event, edge, time) {
  if (edge === "start") return roundTime(clamp(time, 0, Math.max(event.stop - MIN_LENGTH, event.start)));
  return roundTime(clamp(time, Math.min(event.start + MIN_LENGTH, event.stop), data.duration));
}

function setEdge(event, edge, time) {
  const changes = { [edge]: limitEdge(event, edge, time) };
  if (!intervalsOf({ ...event, ...changes, isDecided: true, isAccepted: false }).length) {
    refresh("The event would be left with no channel.");
    return;
  }
  if (changes[edge] !== event[edge]) decide(event, changes);
  if (!isInView(event[edge])) view.time = event[edge];
  refresh();
}

function nudgeEdge(event, edge, direction, isLarge) {
  const step = isLarge ? LARGE_EDGE_STEP : EDGE_STEP;
  setEdge(event, edge, event[edge] + direction * step);
}

function setChannels(event, channels) {
  const isSame = String(channels) === String(channelsOf(event));
  if (!isSame) decide(event, { channels });
  view.anchors = leadingChannels(event).slice(0, data.max_leading);
  refresh();
}

// A new event is kept, and so nothing is taken from it, until the person says otherwise.
function createEvent({ start, stop, channels }) {
  const first = clamp(start, 0, data.duration - MIN_LENGTH);
  const last = clamp(stop, first + MIN_LENGTH, data.duration);
  view.event = addEvent({ start: roundTime(first), stop: roundTime(last), label: 0, action: KEEP, channels });
  view.mark = null;
  if (!channels.some((channel) => layout.channels.includes(channel))) view.anchors = channels;
  sortEvents();
  refresh("The event is added. Now choose its type, and what is done about it.");
}

function askForNewEvent() {
  const [start, stop] = timeInView();
  const middle = view.mark ?? (start + stop) / 2;
  const span = { start: middle - NEW_LENGTH / 2, stop: middle + NEW_LENGTH / 2 };
  const title = `Channels of the new event at ${formatTime(middle)}`;
  pickChannels(title, [view.channel], (channels) => createEvent({ ...span, channels }));
}

function askForChannels(event) {
  pickChannels("Channels of this event", channelsOf(event), (channels) => setChannels(event, channels));
}

// Shows what an undo or a redo has changed.
function showStep(step, verb) {
  if (!step) {
    refresh(`There is nothing to ${verb}.`);
    return;
  }
  const message = verb === "undo" ? "Undone." : "Redone.";
  if ("channel" in step) refresh(`${message} ${describeChannel(step.channel)}`);
  else if (exists(events[step.event])) select(events[step.event], undefined, message);
  else refresh(`${message} The added event is deleted.`);
}
