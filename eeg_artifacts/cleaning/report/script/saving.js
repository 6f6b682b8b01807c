// The review file. It has every row, whatever the filters hide, and a row that nobody touched is as Python wrote it.
// Users' text comes from review_data.py as finished cells, with its quotes and its guard against formulas.

const MIN_CLEAN_PIECE = 0.1; // Seconds.
const DOWNLOAD_MILLISECONDS = 60000; // How long the browser has to fetch the file.

function formatTicks(ticks) {
  return (ticks / data.ticks).toFixed(data.review.decimals);
}

function formatCell(number) {
  return number.toFixed(data.review.decimals);
}

function lineOf(cells) {
  return `${cells.join(",")}\n`;
}

function uneditedLine(row, decider) {
  const { review } = data;
  const isClean = intervals.action[row] === NO_ARTIFACT;
  return lineOf([
    review.channels[intervals.channel[row]],
    formatTicks(intervals.start[row]),
    formatTicks(intervals.start[row] + intervals.length[row]),
    isClean ? review.no_artifact : review.labels[events[intervals.event[row]].found.label],
    formatTicks(intervals.confidence[row]),
    review.actions[isClean ? KEEP : intervals.action[row]],
    review.deciders[decider],
    review.reasons[intervals.reason[row]],
  ]);
}

function personsLine(channel, start, stop, label, confidence, action) {
  const { review } = data;
  const place = [review.channels[channel], formatCell(start), formatCell(stop)];
  return lineOf([...place, label, formatCell(confidence), review.actions[action], review.deciders[PERSON], ""]);
}

// By channel, the intervals that stop the repairs which overlap them.
function shieldsByChannel() {
  const kept = events.filter((event) => exists(event) && [KEEP, NO_ARTIFACT].includes(event.action) && !isPulse(event));
  const shields = kept.flatMap((event) => intervalsOf(event).filter((interval) => interval.isShield));
  return groupBy(shields, (interval) => interval.channel);
}

// Whether a row's action is not carried out: a rejection on a bad channel, or a repair within what someone kept.
function isOverruled(row, shields) {
  const action = intervals.action[row];
  const channel = intervals.channel[row];
  if (action !== REJECT && action !== REPAIR) return false;
  if (events[intervals.event[row]].action === KEEP) return true;
  if (action === REJECT) return isBadChannel(channel);
  const span = { start: startOfRow(row), stop: stopOfRow(row) };
  return (shields.get(channel) ?? []).some((kept) => isShorterWithin(span, kept));
}

// As a person's, an overruled row would be carried out after all. To accept must change nothing, so it stays as it is.
function acceptedLine(row, shields) {
  if (isOverruled(row, shields)) return uneditedLine(row, intervals.decider[row]);
  return uneditedLine(row, PERSON);
}

function decidedLine({ row, event, channel, start, stop, label, action }) {
  if (action === NO_ARTIFACT) return personsLine(channel, start, stop, data.review.no_artifact, 1, KEEP);
  // The model's confidence says nothing about another type, or about a channel that it did not find.
  const isModels = row !== undefined && label === events[event].found.label;
  const confidence = isModels ? intervals.confidence[row] / data.ticks : 1;
  return personsLine(channel, start, stop, data.review.labels[label], confidence, action);
}

// The parts of an interval that none of the others, which are sorted by their starts, covers.
function partsBetween(interval, others) {
  const parts = [];
  let start = interval.start;
  for (const other of others) {
    if (other.start >= interval.stop) break;
    parts.push({ ...interval, start, stop: other.start });
    start = Math.max(start, other.stop);
  }
  parts.push({ ...interval, start });
  return parts.filter((part) => durationOf(part) >= MIN_CLEAN_PIECE);
}

// A heartbeat lies under all other events. That there is none must not call those clean, or stop their repair.
function intervalsToWrite(event) {
  if (event.action !== NO_ARTIFACT || !isPulse(event)) return intervalsOf(event);
  const others = eventsIn(event.start, event.stop).filter((other) => other.action !== NO_ARTIFACT);
  const byChannel = intervalsByChannel(others, intervalsOf, event.start, event.stop);
  for (const onChannel of byChannel.values()) onChannel.sort((a, b) => a.start - b.start);
  return intervalsOf(event).flatMap((interval) => partsBetween(interval, byChannel.get(interval.channel) ?? []));
}

function channelLine(channel) {
  const { review } = data;
  if (!channelMarks.has(channel)) return review.channel_lines[channel];
  const label = isBadChannel(channel) ? review.bad_channel : review.good_channel;
  return personsLine(channel, 0, review.duration / data.ticks, label, 1, KEEP);
}

// The rows of an event that was changed stand together, where its first one stood.
function reviewText() {
  const lines = [data.review.header];
  const shields = shieldsByChannel();
  const addDecided = (event) => lines.push(intervalsToWrite(event).map(decidedLine).join(""));
  intervals.event.forEach((id, row) => {
    const event = events[id];
    if (!event.isDecided) lines.push(uneditedLine(row, intervals.decider[row]));
    else if (event.isAccepted) lines.push(acceptedLine(row, shields));
    else if (row === event.rows[0]) addDecided(event);
  });
  decidedEvents().filter(isAdded).forEach(addDecided);
  lines.push(data.review.other_lines, ...data.channels.map((_, channel) => channelLine(channel)));
  return lines.join("");
}

function saveReview() {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([reviewText()], { type: "text/csv" }));
  link.download = data.review.name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), DOWNLOAD_MILLISECONDS);
  noteSaved();
  byId("applying").hidden = false;
  refresh(`${data.review.name} went to your downloads.`);
  byId("applying").scrollIntoView({ block: "nearest" });
}

function describeSaving() {
  let text = "";
  if (hasUnsavedWork()) text = "Not saved yet";
  else if (decidedEvents().length || channelMarks.size) text = "Saved";
  byId("saved").textContent = text;
  byId("no-storage").hidden = work.isStored;
}
