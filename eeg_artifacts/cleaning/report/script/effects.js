// What the decisions will do to the samples, as far as the page can know. docs/review-files.md has the rules.
// The page holds the recording and the result that was made. It cannot work out a new repair.

const AS_MADE = "as made";
const AS_RECORDED = "as recorded";
const UNKNOWN = "unknown";

function isPulse(interval) {
  return data.review.labels[interval.label] === "pulse";
}

function isRepair(interval) {
  return interval.action === REPAIR;
}

function isShorterWithin(inner, outer) {
  return inner.start >= outer.start && inner.stop <= outer.stop && durationOf(inner) < durationOf(outer);
}

// Whether the intervals that cover some time on a channel leave its samples alone.
function leavesAsRecorded(covering) {
  const repairs = covering.filter(isRepair);
  if (!repairs.length) return true;
  if (repairs.every(isPulse) && covering.some((interval) => interval.action === REJECT)) return true;
  // What a person keeps is safe from every other repair, except from a person's shorter one inside it.
  const shields = covering.filter((interval) => interval.isShield && !isPulse(interval));
  return shields.some((kept) => !repairs.some((repair) => repair.isByPerson && isShorterWithin(repair, kept)));
}

// Equal for two sets of intervals that have the same effect. A repair depends on its edges.
function signatureOf(covering) {
  const parts = covering.map((interval) => {
    if (isRepair(interval)) return [interval.label, interval.start, interval.stop].join();
    return [interval.label, interval.action, interval.isShield].join(" ");
  });
  return parts.sort().join(";");
}

function effectAt(time, found, current) {
  const covers = (interval) => interval.start <= time && time < interval.stop;
  const then = found.filter(covers);
  const now = current.filter(covers);
  if (leavesAsRecorded(now) && !leavesAsRecorded(then)) return AS_RECORDED;
  if (leavesAsRecorded(now)) return AS_MADE;
  if (now.some((interval) => interval.isRefitted)) return UNKNOWN;
  if (!leavesAsRecorded(then) && signatureOf(now) === signatureOf(then)) return AS_MADE;
  return UNKNOWN;
}

// The { start, stop, effect } in which a channel will differ from the result that was made.
function piecesOf(found, current, start, stop) {
  const edges = [...found, ...current].flatMap((interval) => [interval.start, interval.stop]);
  const times = [...new Set(edges.map((time) => clamp(time, start, stop)))].sort((a, b) => a - b);
  const pieces = times.slice(1).map((end, index) => ({
    start: times[index],
    stop: end,
    effect: effectAt((times[index] + end) / 2, found, current),
  }));
  return pieces.filter((piece) => piece.effect !== AS_MADE);
}

// These events' intervals between two times, by channel.
function intervalsByChannel(someEvents, intervalsFor, start, stop) {
  const inView = someEvents.flatMap(intervalsFor).filter((interval) => overlap(interval, { start, stop }));
  return groupBy(inView, (interval) => interval.channel);
}

// The times of the decisions that may change any samples: both where their events were, and where they are.
function changedSpans() {
  const changed = decidedEvents().filter((event) => !event.isAccepted);
  return changed.flatMap((event) => [event, event.found ?? event]);
}

// A repair that a person asked for earlier was fitted together with those that overlap it, on whichever channel.
function markRefitted(onChannel, spans) {
  for (const interval of onChannel) {
    const event = events[interval.event];
    interval.isRefitted = event.wasDecided && isRepair(interval) && spans.some((span) => overlap(span, event));
  }
}

// A channel that is interpolated follows from all the others, so any change to those changes it too.
function piecesOfRebuilt(spans, start, stop) {
  if (channelMarks.size) return [{ start, stop, effect: UNKNOWN }];
  const inView = spans.filter((span) => overlap(span, { start, stop }));
  return inView.map((span) => ({ start: span.start, stop: span.stop, effect: UNKNOWN }));
}

function isRebuilt(channel) {
  return data.is_interpolated[channel] || (data.interpolates && channelMarks.get(channel) === true);
}

// For each of these channels, its intervals as they stand and its pieces.
function effectsIn(channels, start, stop) {
  const foundEvents = events.filter((event) => event.found && overlap(event.found, { start, stop }));
  const found = intervalsByChannel(foundEvents, foundIntervalsOf, start, stop);
  const current = intervalsByChannel(eventsIn(start, stop), intervalsOf, start, stop);
  const spans = changedSpans();
  return channels.map((channel) => {
    const onChannel = current.get(channel) ?? [];
    if (isRebuilt(channel)) return { intervals: onChannel, pieces: piecesOfRebuilt(spans, start, stop) };
    markRefitted(onChannel, spans);
    return { intervals: onChannel, pieces: piecesOf(found.get(channel) ?? [], onChannel, start, stop) };
  });
}
