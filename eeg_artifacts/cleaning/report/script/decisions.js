// What a person has decided, with undo and redo.
// A step changes one event or one channel from `before` to `after`. Either is null where nothing is decided.

const MAX_UNDO_STEPS = 200;

const channelMarks = new Map(); // For each channel that was marked here, whether it is bad.
const steps = { done: [], undone: [] };

function decisionOf(event) {
  if (!event.isDecided) return null;
  const { start, stop, label, action, channels, isAccepted } = event;
  return { start, stop, label, action, channels, isAccepted };
}

function setDecision(id, decision) {
  while (events.length <= id) events.push(newEvent(events.length));
  const event = events[id];
  Object.assign(event, decision ?? event.found);
  event.isDecided = decision !== null;
  event.isAccepted = Boolean(decision?.isAccepted);
}

function setChannelMark(channel, isBad) {
  if (isBad === null) channelMarks.delete(channel);
  else channelMarks.set(channel, isBad);
}

function isBadChannel(channel) {
  return channelMarks.get(channel) ?? data.is_bad[channel];
}

function applyStep(step, side) {
  if ("channel" in step) setChannelMark(step.channel, step[side]);
  else setDecision(step.event, step[side]);
}

function takeStep(step) {
  if (JSON.stringify(step.before) === JSON.stringify(step.after)) return;
  applyStep(step, "after");
  steps.done.push(step);
  steps.done = steps.done.slice(-MAX_UNDO_STEPS);
  steps.undone = [];
  storeWork();
}

function decide(event, changes) {
  const before = decisionOf(event);
  takeStep({ event: event.id, before, after: { ...(before ?? event.found), isAccepted: false, ...changes } });
}

// An event that was found is again as it was, and one that was added is gone.
function withdraw(event) {
  takeStep({ event: event.id, before: decisionOf(event), after: null });
}

function addEvent(decision) {
  const id = events.length;
  takeStep({ event: id, before: null, after: decision });
  return events[id];
}

function toggleChannel(channel) {
  let after = !isBadChannel(channel);
  if (after === data.is_bad[channel]) after = null;
  takeStep({ channel, before: channelMarks.get(channel) ?? null, after });
}

// Moves the last step from one list to the other, and returns it, if there is one.
function replayStep(from, to, side) {
  const step = from.pop();
  if (!step) return null;
  applyStep(step, side);
  to.push(step);
  storeWork();
  return step;
}

function undo() {
  return replayStep(steps.done, steps.undone, "before");
}

function redo() {
  return replayStep(steps.undone, steps.done, "after");
}

// All that was decided, in a form that JSON can hold.
function allDecisions() {
  return {
    events: decidedEvents().map((event) => [event.id, decisionOf(event)]),
    channels: [...channelMarks].sort((a, b) => a[0] - b[0]),
  };
}

function replaceDecisions(decisions) {
  for (const event of decidedEvents()) setDecision(event.id, null);
  channelMarks.clear();
  for (const [id, decision] of decisions.events) setDecision(id, decision);
  for (const [channel, isBad] of decisions.channels) setChannelMark(channel, isBad);
}
