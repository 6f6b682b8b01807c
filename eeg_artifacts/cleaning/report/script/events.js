// The events, as they were found and as they stand now. An event's intervals follow from it.

const REPAIR = 0; // The codes of decisions.Action,
const KEEP = 1;
const REJECT = 2;
const NO_ARTIFACT = 3; // and one more for what a person says is EEG.
const PERSON = 1; // Of review.Decider.
const NO_CHANNEL = -1;

// Those that were found, in the order of their starts, and then those that were added. Each has:
//   start, stop, label, action   as they stand now
//   channels                     a sorted list if a person chose them, or else null
//   found                        the same five as they were, or null if the event was added
//   isDecided, wasDecided        whether a person decided it on this page, or before this result was made
//   isAccepted                   whether that was only to agree with it, which changes no sample
//   rows                         its places in `intervals`
const events = [];
let intervals = null; // The columns of review_data.pack_intervals.

async function loadEvents() {
  intervals = await unpackTable(data.intervals);
  const table = await unpackTable(data.events);
  const nLeading = table.leading.length / table.focus.length;
  table.focus.forEach((focus, id) => {
    const leading = table.leading.subarray(id * nLeading, (id + 1) * nLeading);
    events.push({
      id,
      focus: focus / data.ticks,
      confidence: table.confidence[id],
      size: table.size[id],
      reason: table.reason[id],
      nChannels: table.count[id],
      leading: Array.from(leading).filter((channel) => channel !== NO_CHANNEL),
      hasTrace: Boolean(table.has_trace[id]),
      isDecided: false,
      isAccepted: false,
      wasDecided: table.decider[id] === PERSON,
      found: { start: Infinity, stop: 0, label: table.label[id], action: table.action[id], channels: null },
      rows: [],
    });
  });
  intervals.event.forEach((id, row) => {
    const event = events[id];
    event.rows.push(row);
    event.found.start = Math.min(event.found.start, startOfRow(row));
    event.found.stop = Math.max(event.found.stop, stopOfRow(row));
  });
  for (const event of events) Object.assign(event, event.found);
}

function startOfRow(row) {
  return intervals.start[row] / data.ticks;
}

function stopOfRow(row) {
  return (intervals.start[row] + intervals.length[row]) / data.ticks;
}

function newEvent(id) {
  return { id, size: 0, confidence: 1, reason: 0, nChannels: 0, leading: [], hasTrace: true, found: null, rows: [] };
}

function isAdded(event) {
  return event.found === null;
}

function isChanged(event) {
  if (isAdded(event)) return true;
  if (!event.isDecided || event.isAccepted) return false;
  if (hasFringe(event)) return true;
  return ["start", "stop", "label", "action", "channels"].some((field) => event[field] !== event.found[field]);
}

// The added events that were undone or deleted keep their places in `events`, but do not count.
function exists(event) {
  return !isAdded(event) || event.isDecided;
}

function isReviewed(event) {
  return Boolean(event.isDecided || event.wasDecided);
}

function durationOf({ start, stop }) {
  return stop - start;
}

function overlap(one, other) {
  return one.start < other.stop && other.start < one.stop;
}

function decidedEvents() {
  return events.filter((event) => event.isDecided);
}

function eventsIn(start, stop) {
  return events.filter((event) => event.stop > start && event.start < stop && exists(event));
}

// A repaired event may have rows that were too faint to repair. They follow any decision but to accept it.
function isFringe(event, row) {
  return event.found.action === REPAIR && intervals.action[row] === KEEP;
}

function hasFringe(event) {
  return event.rows.some((row) => isFringe(event, row));
}

// A row that someone kept is a shield against the repairs that overlap it. One that the cleaner kept has a reason.
function isShieldRow(row) {
  return intervals.action[row] === NO_ARTIFACT || (intervals.action[row] === KEEP && !intervals.reason[row]);
}

function foundIntervalsOf(event) {
  return event.rows.map((row) => ({
    row,
    event: event.id,
    channel: intervals.channel[row],
    start: startOfRow(row),
    stop: stopOfRow(row),
    label: event.found.label,
    action: isFringe(event, row) ? KEEP : event.found.action,
    isByPerson: event.wasDecided,
    isShield: isShieldRow(row),
  }));
}

// An edge that was moved outwards takes every channel with it. One that was moved inwards cuts off what lies beyond.
function withEdgesOf(event, onChannel) {
  if (event.start < event.found.start) onChannel[0].start = event.start;
  if (event.stop > event.found.stop) onChannel.at(-1).stop = event.stop;
  for (const interval of onChannel) {
    interval.start = Math.max(interval.start, event.start);
    interval.stop = Math.min(interval.stop, event.stop);
  }
  return onChannel.filter((interval) => interval.stop > interval.start);
}

// The intervals of an event as it stands, on all its channels. Those that were not found have no `row`.
function intervalsOf(event) {
  const found = foundIntervalsOf(event);
  if (!event.isDecided || event.isAccepted) return found;
  const byChannel = groupBy(found, (interval) => interval.channel);
  const current = [];
  for (const channel of event.channels ?? byChannel.keys()) {
    let onChannel = [];
    if (byChannel.has(channel)) onChannel = withEdgesOf(event, byChannel.get(channel));
    if (event.channels && !onChannel.length) onChannel = [{ channel, start: event.start, stop: event.stop }];
    current.push(...onChannel);
  }
  const { id, label, action } = event;
  const isShield = action === KEEP || action === NO_ARTIFACT;
  return current.map((interval) => ({ ...interval, event: id, label, action, isByPerson: true, isShield }));
}

function channelsOf(event) {
  const channels = new Set(intervalsOf(event).map((interval) => interval.channel));
  return [...channels].sort((a, b) => a - b);
}

function countChannels(event) {
  if (!isChanged(event)) return event.nChannels;
  return channelsOf(event).length;
}

// A few of its channels, or all: the largest first, as far as that is known.
function leadingChannels(event) {
  if (!isChanged(event)) return event.leading;
  const channels = channelsOf(event);
  const known = event.leading.filter((channel) => channels.includes(channel));
  return [...new Set([...known, ...channels])];
}

// The time on which its traces are centred.
function focusOf(event) {
  if (event.focus >= event.start && event.focus <= event.stop) return event.focus;
  return event.start + Math.min(event.stop - event.start, data.view / 2) / 2;
}
