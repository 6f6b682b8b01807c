// Words and numbers for people. Text enters the page through textContent and fillText alone, and so stays text.

const ACTION_WORDS = ["repaired", "kept", "rejected", "no artifact"];
const MAX_NAMED_CHANNELS = 3;

function addElement(parent, name, text = "") {
  const element = parent.appendChild(document.createElement(name));
  element.textContent = text;
  return element;
}

// Sets an element's text, and hides it if there is none. The same text again is not read out again.
function setText(id, text) {
  const element = byId(id);
  if (element.textContent !== text) element.textContent = text;
  element.hidden = !text;
}

function formatNumber(number) {
  return number.toLocaleString("en");
}

// Such as "1 event" or "1,200 events".
function count(number, noun) {
  if (number === 1) return `1 ${noun}`;
  return `${formatNumber(number)} ${noun}s`;
}

// Minutes and seconds, and hours too if the recording lasts so long.
function formatTime(time, decimals = 1) {
  const rounded = Number(time.toFixed(decimals));
  const width = decimals ? decimals + 3 : 2;
  const seconds = (rounded % 60).toFixed(decimals).padStart(width, "0");
  const minutes = Math.floor(rounded / 60);
  if (data.duration < 3600) return `${minutes}:${seconds}`;
  const hours = Math.floor(minutes / 60);
  return `${hours}:${String(minutes % 60).padStart(2, "0")}:${seconds}`;
}

function formatSize(size) {
  const rounded = Number(size.toPrecision(size < 10 ? 2 : 3));
  return `${formatNumber(rounded)} ${data.unit}`;
}

// What an earlier review called no artifact has no type.
function describeType(event) {
  if (event.action === NO_ARTIFACT && event.found?.action === NO_ARTIFACT) return "EEG";
  return data.labels[event.label];
}

function describeAction(event) {
  const action = ACTION_WORDS[event.action];
  if (!isChanged(event) && hasFringe(event)) return `${action} (kept where faint)`;
  if (!event.reason || event.action !== event.found.action) return action;
  return `${action} (${data.reasons[event.reason]})`;
}

// The event's largest channels by name, and a count of the others.
function describeChannels(event) {
  const names = leadingChannels(event).slice(0, MAX_NAMED_CHANNELS).map((channel) => data.channels[channel]);
  const nOthers = countChannels(event) - names.length;
  if (!nOthers) return names.join(", ");
  return `${names.join(", ")} and ${nOthers} more`;
}

// What the person has done about an event.
function describeReview(event) {
  if (isAdded(event)) return "added";
  if (isChanged(event)) return "changed";
  if (event.isAccepted) return "accepted";
  if (event.isDecided) return "decided";
  if (event.wasDecided) return "decided earlier";
  return "";
}

function describeTrace(event) {
  if (isAdded(event)) return "";
  return event.hasTrace ? "yes" : "no";
}

function describeEvent(event) {
  let text = `${formatTime(event.start)} to ${formatTime(event.stop)}: `;
  text += `${describeType(event)} on ${describeChannels(event)}; ${describeAction(event)}`;
  if (!isAdded(event)) text += `, confidence ${event.confidence.toFixed(2)}`;
  const review = describeReview(event);
  if (review === "changed") return `${text}. Changed from ${describeFound(event)}.`;
  if (review) return `${text}. ${review[0].toUpperCase()}${review.slice(1)}.`;
  return text;
}

// What a changed event was, in those respects that differ.
function describeFound(event) {
  const { found } = event;
  const parts = [];
  if (event.label !== found.label) parts.push(data.labels[found.label]);
  if (event.action !== found.action) parts.push(ACTION_WORDS[found.action]);
  else if (hasFringe(event)) parts.push("kept where faint");
  if (event.start !== found.start || event.stop !== found.stop) {
    parts.push(`${formatTime(found.start)} to ${formatTime(found.stop)}`);
  }
  if (event.channels) parts.push(count(event.nChannels, "channel"));
  return parts.join(", ");
}
