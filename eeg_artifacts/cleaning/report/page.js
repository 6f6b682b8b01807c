"use strict";
// Draws a report from the JSON of script_data.py. Text goes in through textContent and fillText alone.
// Times are in seconds and lengths in CSS pixels.

const AXIS_HEIGHT = 22;
const MIN_TICK_DISTANCE = 60;
const TICK_STEPS = [1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400, 864000];
const MAX_TRACES = 21;
const MAX_JOINED_SECONDS = 0.02; // Points further apart lie on either side of a gap.
const GAP_LEVEL = 255;
const MAX_DECIBEL_RANGE = 80;
const EVENTS_AT_FIRST = 100;
const EVENTS_TO_ADD = 500;

// The data.

function byId(id) {
  return document.getElementById(id);
}

function fromBase64(text) {
  return Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
}

function unpackEvent([start, stop, focus, confidence, size, label, action, reason, nChannels, channels, hasTrace]) {
  return { start, stop, focus, confidence, size, label, action, reason, nChannels, channels, hasTrace };
}

const data = JSON.parse(byId("data").textContent);
const events = data.events.map(unpackEvent);
// pictures.py gives the shapes of these arrays.
const mapLevels = fromBase64(data.map.shares);
const tileLevels = fromBase64(data.traces.levels);
const tilePlaces = new Float64Array(fromBase64(data.traces.places).buffer);
const tileScales = new Float64Array(fromBase64(data.traces.scales).buffer);

const state = {
  event: null, // The one that is shown, if any.
  time: 0, // The middle of the traces.
  channel: 0, // Where the map was last clicked.
  order: events.slice(), // As the list is sorted.
  nListed: EVENTS_AT_FIRST,
};

function clamp(value, min, max) {
  return Math.min(Math.max(value, min), max);
}

function median(values) {
  const sorted = Float64Array.from(values).sort();
  return sorted[Math.floor(sorted.length / 2)] ?? 0;
}

// The start and stop of the traces.
function timeInView() {
  const start = Math.max(Math.min(state.time - data.view / 2, data.duration - data.view), 0);
  const stop = Math.min(start + data.view, data.duration);
  return [start, stop];
}

// Text.

function addElement(parent, name, text = "") {
  const element = parent.appendChild(document.createElement(name));
  element.textContent = text;
  return element;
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
  return `${rounded.toLocaleString("en")} ${data.unit}`;
}

function describeAction(event) {
  const action = data.actions[event.action];
  if (!event.reason) return action;
  return `${action} (${data.reasons[event.reason]})`;
}

function describeChannels(event) {
  const names = event.channels.slice(0, 3).map((channel) => data.channels[channel]);
  const nOthers = event.nChannels - names.length;
  if (!nOthers) return names.join(", ");
  return `${names.join(", ")} and ${nOthers} more`;
}

// What the three plots share.

// Clears a canvas and sizes it for the screen. The plot's area leaves room for `names` on its left.
function newPlot(id, height, names) {
  const canvas = byId(id);
  const fullWidth = canvas.clientWidth;
  canvas.style.height = `${height + AXIS_HEIGHT}px`;
  canvas.width = fullWidth * devicePixelRatio;
  canvas.height = (height + AXIS_HEIGHT) * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  pen.textBaseline = "middle";
  const nameWidths = names.map((name) => pen.measureText(name).width);
  const left = 8 + Math.min(fullWidth / 4, Math.max(20, ...nameWidths));
  return { pen, left, height, width: fullWidth - left - 1 };
}

function drawName({ pen, left }, name, y) {
  pen.fillStyle = "#333";
  pen.textAlign = "right";
  pen.fillText(name, left - 6, y, left - 6);
}

// The frame, and the ticks below it.
function drawAxis({ pen, left, width, height }, start, stop, formatTick) {
  const range = stop - start;
  const step = TICK_STEPS.find((each) => each / range * width > MIN_TICK_DISTANCE) ?? stop;
  pen.fillStyle = "#555";
  pen.strokeStyle = "#bbb";
  pen.textAlign = "center";
  pen.lineWidth = 1;
  pen.strokeRect(left, 0.5, width, height);
  for (let value = Math.ceil(start / step) * step; value <= stop; value += step) {
    const x = left + (value - start) / range * width;
    pen.fillRect(x, height, 1, 4);
    const fits = x < left + width - 18;
    if (fits) pen.fillText(formatTick(value), x, height + 14);
  }
}

function drawTimeAxis(plot, start, stop) {
  drawAxis(plot, start, stop, (time) => formatTime(time, 0));
}

// The map.

// For each label, the fraction of these bins that it covers on a channel.
function coverOf(channel, firstBin, stopBin) {
  const fractions = data.labels.map((_, label) => {
    const offset = (label * data.channels.length + channel) * data.map.bins;
    const levels = mapLevels.subarray(offset + firstBin, offset + stopBin);
    const total = levels.reduce((sum, level) => sum + level, 0);
    return total / levels.length / 255;
  });
  // A heartbeat goes on under everything, so it is pale and hides no other type.
  const pulse = data.labels.indexOf("pulse");
  if (pulse >= 0) {
    const hasOthers = fractions.some((fraction, label) => fraction && label !== pulse);
    fractions[pulse] *= hasOthers ? 0 : 0.04;
  }
  return fractions;
}

// Each cell has the colour of the label that covers most of it.
function drawMapRow({ pen, left, width }, channel, rowHeight) {
  const nColumns = Math.min(data.map.bins, Math.floor(width / 2));
  const binOf = (column) => Math.floor(column * data.map.bins / nColumns);
  const xOf = (column) => Math.round(left + column / nColumns * width);
  const cellHeight = rowHeight > 5 ? rowHeight - 1 : rowHeight;
  for (let column = 0; column < nColumns; column++) {
    const fractions = coverOf(channel, binOf(column), binOf(column + 1));
    const max = Math.max(...fractions);
    if (!max) continue;
    pen.fillStyle = data.colours[fractions.indexOf(max)];
    pen.globalAlpha = 0.1 + 0.9 * Math.sqrt(max);
    pen.fillRect(xOf(column), channel * rowHeight, xOf(column + 1) - xOf(column), cellHeight);
  }
  pen.globalAlpha = 1;
}

function drawMap() {
  const nChannels = data.channels.length;
  const rowHeight = clamp(400 / nChannels, 1.5, 28);
  const plot = newPlot("map", nChannels * rowHeight, data.channels);
  const { pen, left, width, height } = plot;
  const rowsForAName = Math.ceil(12 / rowHeight);
  data.channels.forEach((name, channel) => {
    if (channel % rowsForAName === 0) drawName(plot, name, Math.max((channel + 0.5) * rowHeight, 6));
    drawMapRow(plot, channel, rowHeight);
  });
  drawTimeAxis(plot, 0, data.duration);

  const [viewLeft, viewRight] = timeInView().map((time) => left + time / data.duration * width);
  pen.strokeStyle = "#000";
  pen.strokeRect(viewLeft, 0.5, Math.max(viewRight - viewLeft, 1), height);

  byId("map").onclick = (click) => {
    const time = clamp((click.offsetX - left) / width, 0, 1) * data.duration;
    const channel = Math.min(Math.floor(click.offsetY / rowHeight), nChannels - 1);
    const reach = 4 / width * data.duration;
    goTo(time, channel, reach);
  };
}

// The traces.

// Each tile has two traces, before and after. A missing point is NaN.
function storedValue(trace, point) {
  const level = tileLevels[trace * data.traces.points + point];
  if (level === GAP_LEVEL) return NaN;
  const min = tileScales[2 * trace];
  const step = tileScales[2 * trace + 1];
  return min + level * step;
}

// For each channel that is stored at this time, its points as { time, before, after }.
function signalsIn(start, stop) {
  const { points, seconds } = data.traces;
  const signals = new Map();
  for (let tile = 0; tile < tilePlaces.length / 2; tile++) {
    const channel = tilePlaces[2 * tile];
    const tileStart = tilePlaces[2 * tile + 1];
    if (tileStart >= stop || tileStart + seconds <= start) continue;
    if (!signals.has(channel)) signals.set(channel, []);
    for (let point = 0; point < points; point++) {
      const time = tileStart + point / points * seconds;
      const before = storedValue(2 * tile, point);
      const after = storedValue(2 * tile + 1, point);
      if (time >= start && time <= stop && !Number.isNaN(after)) signals.get(channel).push({ time, before, after });
    }
  }
  return signals;
}

// Those nearest to the event or to the click, in the recording's order.
function chooseChannels(stored) {
  const wanted = state.event?.channels ?? [state.channel];
  const distance = (channel) => Math.min(...wanted.map((other) => Math.abs(other - channel)));
  const nearest = stored.sort((a, b) => distance(a) - distance(b)).slice(0, MAX_TRACES);
  return nearest.sort((a, b) => a - b);
}

// A channel's points, with the median and the median absolute deviation of the repaired signal.
function newTrace(channel, points) {
  const middle = median(points.map((point) => point.after));
  const deviation = median(points.map((point) => Math.abs(point.after - middle)));
  return { channel, points, middle, deviation };
}

function drawEventBox(pen, event, box) {
  const opacity = event === state.event ? "44" : "1a";
  pen.fillStyle = data.colours[event.label] + opacity;
  pen.strokeStyle = data.colours[event.label];
  pen.fillRect(...box);
  if (data.actions[event.action] !== "repaired") {
    pen.setLineDash([4, 3]);
    pen.strokeRect(...box);
    pen.setLineDash([]);
  }
}

// Adds points to the pen's path, which is broken at gaps.
function addLine(pen, points, xOf, yOf) {
  let previous = -Infinity;
  for (const point of points) {
    if (point.time - previous < MAX_JOINED_SECONDS) pen.lineTo(xOf(point.time), yOf(point));
    else pen.moveTo(xOf(point.time), yOf(point));
    previous = point.time;
  }
}

function drawTraces() {
  const [start, stop] = timeInView();
  const signals = signalsIn(start, stop);
  const channels = chooseChannels([...signals.keys()]);
  const traces = channels.map((channel) => newTrace(channel, signals.get(channel)));
  const height = Math.min(150 + 26 * traces.length, 520);
  const rowHeight = height / (traces.length + 1.5);
  const topRow = 1.4; // The rows of room above the first trace.
  const plot = newPlot("traces", height, channels.map((channel) => data.channels[channel]));
  const { pen, left, width } = plot;
  const xOf = (time) => left + (clamp(time, start, stop) - start) / (stop - start) * width;
  // The microvolts between rows suit the EEG, unless the event would then leave the plot.
  const typical = median(traces.map((trace) => trace.deviation));
  const spacing = Math.max(12 * typical, (state.event?.size ?? 0) / topRow, 1e-6);

  const eventsInView = events.filter((event) => event.stop > start && event.start < stop);
  channels.forEach((channel, row) => {
    const y = (row + topRow) * rowHeight;
    drawName(plot, data.channels[channel], y);
    for (const event of eventsInView.filter((each) => each.channels.includes(channel))) {
      const boxWidth = xOf(event.stop) - xOf(event.start);
      drawEventBox(pen, event, [xOf(event.start), y - rowHeight * 0.46, boxWidth, rowHeight * 0.92]);
    }
  });

  pen.save();
  pen.rect(left, 0, width, height);
  pen.clip();
  pen.lineWidth = 0.9;
  for (const [side, colour] of [["before", "#a8a8a8"], ["after", "#111"]]) {
    pen.strokeStyle = colour;
    pen.beginPath();
    traces.forEach((trace, row) => {
      const yOf = (point) => (row + topRow - (point[side] - trace.middle) / spacing) * rowHeight;
      addLine(pen, trace.points, xOf, yOf);
    });
    pen.stroke();
  }
  pen.restore();

  drawTimeAxis(plot, start, stop);
  const caption = traces.length ? `${formatSize(spacing)} between rows` : "No trace is stored here.";
  pen.textAlign = "right";
  pen.fillText(caption, left + width - 6, 10);
}

// The spectra.

function drawSpectra() {
  const { frequencies, before, after } = data.spectra;
  const maxFrequency = frequencies.at(-1);
  const max = Math.max(...before, ...after);
  const min = Math.min(...before, ...after);
  const top = Math.ceil(max / 10 + 0.2) * 10;
  const bottom = Math.max(Math.floor(min / 10) * 10, top - MAX_DECIBEL_RANGE);
  const plot = newPlot("spectra", 240, ["-100 dB"]);
  const { pen, left, width, height } = plot;
  const xOf = (frequency) => left + frequency / maxFrequency * width;
  const yOf = (decibels) => Math.min((top - decibels) / (top - bottom), 1) * height;
  for (let decibels = bottom + 10; decibels < top; decibels += 10) {
    drawName(plot, `${decibels} dB`, yOf(decibels));
  }
  pen.lineWidth = 1.5;
  pen.textAlign = "right";
  let legendY = 14;
  for (const [side, colour] of [["before", "#999"], ["after", "#111"]]) {
    pen.strokeStyle = colour;
    pen.fillStyle = colour;
    pen.beginPath();
    data.spectra[side].forEach((decibels, index) => pen.lineTo(xOf(frequencies[index]), yOf(decibels)));
    pen.stroke();
    pen.fillText(`\u2014 ${side}`, left + width - 8, legendY);
    legendY += 14;
  }
  drawAxis(plot, 0, maxFrequency, (frequency) => `${frequency} Hz`);
}

// The list of events. A column is sorted by its `key`.

const durationOf = (event) => event.stop - event.start;
const columns = [
  { name: "start", text: (event) => formatTime(event.start), key: (event) => event.start },
  { name: "length", text: (event) => `${durationOf(event).toFixed(1)} s`, key: durationOf },
  { name: "type", text: (event) => data.labels[event.label], key: (event) => event.label },
  { name: "channels", text: describeChannels, key: (event) => event.nChannels },
  { name: "size", text: (event) => (event.size ? formatSize(event.size) : ""), key: (event) => event.size },
  { name: "confidence", text: (event) => event.confidence.toFixed(2), key: (event) => event.confidence },
  { name: "action", text: describeAction, key: (event) => event.action * data.reasons.length + event.reason },
];
if (!data.traces.whole) {
  columns.push({ name: "trace", text: (event) => (event.hasTrace ? "yes" : "no"), key: (event) => -event.hasTrace });
}

function listEvents() {
  const table = byId("events");
  const body = table.tBodies[0] ?? table.createTBody();
  body.replaceChildren();
  for (const event of state.order.slice(0, state.nListed)) {
    event.line = body.insertRow();
    event.line.tabIndex = 0;
    event.line.ariaSelected = event === state.event;
    event.line.onclick = () => show(event);
    event.line.onkeydown = (press) => {
      if (press.key === "Enter") show(event);
    };
    for (const column of columns) addElement(event.line, "td", column.text(event));
  }
  byId("more").hidden = state.nListed >= events.length;
  byId("more").textContent = `Show more (${state.nListed} of ${events.length.toLocaleString("en")})`;
}

// A second click on a column's title turns the order round.
function sortEvents(column, title) {
  const wasAscending = title.ariaSort === "ascending";
  const sign = wasAscending ? -1 : 1;
  for (const other of title.parentElement.cells) other.ariaSort = null;
  title.ariaSort = wasAscending ? "descending" : "ascending";
  state.order.sort((a, b) => sign * (column.key(a) - column.key(b)));
  listEvents();
}

function addColumnTitles() {
  const header = byId("events").createTHead().insertRow();
  for (const column of columns) {
    const title = addElement(header, "th");
    title.onclick = () => sortEvents(column, title);
    addElement(title, "button", column.name);
  }
  header.cells[0].ariaSort = "ascending";
}

// Fills "Look here first", and returns its events.
function listNoticed() {
  const listed = [];
  for (const [heading, indices] of Object.entries(data.noticed)) {
    if (!indices.length) continue;
    const group = addElement(byId("noticed"), "div");
    addElement(group, "h3", heading);
    for (const event of indices.map((index) => events[index])) {
      const text = `${formatTime(event.start)} ${data.labels[event.label]}, ${data.channels[event.channels[0]]}, `
        + `${formatSize(event.size)}, confidence ${event.confidence.toFixed(2)}`;
      addElement(group, "button", text).onclick = () => show(event);
      listed.push(event);
    }
  }
  if (!listed.length) byId("noticed").textContent = "Nothing was repaired.";
  return listed;
}

// Moving about.

function describeView() {
  const event = state.event;
  if (!event) return timeInView().map((time) => formatTime(time)).join(" to ");
  return `${formatTime(event.start)} to ${formatTime(event.stop)}: `
    + `${data.labels[event.label]} on ${describeChannels(event)}; `
    + `${describeAction(event)}, confidence ${event.confidence.toFixed(2)}`;
}

// Draws the traces around a time, and marks the event unless that is null.
function select(event, time) {
  if (state.event?.line) state.event.line.ariaSelected = false;
  if (event?.line) event.line.ariaSelected = true;
  state.event = event;
  state.time = time;
  byId("shown").textContent = describeView();
  drawTraces();
  drawMap();
}

function show(event, time = event.focus) {
  select(event, time);
  byId("viewer").scrollIntoView({ block: "nearest" });
}

// Answers a click on the map: with an event within `reach` seconds, or else with the traces at that time.
function goTo(time, channel, reach) {
  state.channel = channel;
  let nearest = null;
  let minDistance = Infinity;
  for (const event of events.filter((each) => each.hasTrace)) {
    let distance = Math.max(event.start - time, time - event.stop, 0);
    if (!event.channels.includes(channel)) distance += reach / 2;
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

// The next event with a trace, or with a direction of -1 the previous one.
function neighbour(direction) {
  if (state.event) {
    const candidates = state.order.filter((event) => event.hasTrace || event === state.event);
    return candidates[candidates.indexOf(state.event) + direction];
  }
  if (direction > 0) return events.find((event) => event.hasTrace && event.focus > state.time);
  return events.findLast((event) => event.hasTrace && event.focus < state.time);
}

function move(direction) {
  const event = neighbour(direction);
  if (event) show(event);
}

function openReport() {
  byId("previous").onclick = () => move(-1);
  byId("next").onclick = () => move(1);
  byId("more").onclick = () => {
    state.nListed += EVENTS_TO_ADD;
    listEvents();
  };
  window.onresize = () => {
    drawMap();
    drawTraces();
    drawSpectra();
  };
  addColumnTitles();
  const noticed = listNoticed();
  listEvents();
  drawSpectra();
  const first = noticed[0] ?? events.find((event) => event.hasTrace) ?? null;
  select(first, first?.focus ?? 0);
}

openReport();
