"use strict";
// Draws a report from the JSON that page.py embeds. Text goes in through textContent and fillText alone.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
const shares = bytes(data.map.shares);
const levels = bytes(data.traces.levels);
const places = new Float64Array(bytes(data.traces.places).buffer);
const scales = new Float64Array(bytes(data.traces.scales).buffer);
const events = data.events.map(([start, stop, focus, confidence, size, label, action, reason, count, rows, drawn]) => (
  { start, stop, focus, confidence, size, label, action, reason, count, rows, drawn }));
const state = { event: null, time: 0, row: 0, order: events.slice(), listed: 100 };

function make(name, text, parent) {
  const node = parent.appendChild(document.createElement(name));
  node.textContent = text;
  return node;
}

function clock(seconds, digits = 1) {
  const rounded = Number(seconds.toFixed(digits));
  const rest = (rounded % 60).toFixed(digits).padStart(digits ? digits + 3 : 2, "0");
  const minutes = Math.floor(rounded / 60);
  return data.duration < 3600 ? `${minutes}:${rest}`
    : `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
}

const withUnit = (size) => `${Number(size.toPrecision(size < 10 ? 2 : 3)).toLocaleString("en")} ${data.unit}`;
const outcome = (event) => data.actions[event.action] + (event.reason ? ` (${data.reasons[event.reason]})` : "");
const where = (event) => event.rows.slice(0, 3).map((row) => data.channels[row]).join(", ")
  + (event.count > 3 ? ` and ${event.count - 3} more` : "");
const median = (values) => Float64Array.from(values).sort()[values.length >> 1] ?? 0;

function surface(id, height, names) {
  const canvas = byId(id), width = canvas.clientWidth, pen = canvas.getContext("2d");
  canvas.style.height = `${height + 22}px`;
  canvas.width = width * devicePixelRatio;
  canvas.height = (height + 22) * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  pen.textBaseline = "middle";
  const left = 8 + Math.min(width / 4, Math.max(20, ...names.map((name) => pen.measureText(name).width)));
  const label = (text, y) => {
    Object.assign(pen, { fillStyle: "#333", textAlign: "right" });
    pen.fillText(text, left - 6, y, left - 6);
  };
  return { pen, left, label, height, width: width - left - 1 };
}

function axis({ pen, left, width, height }, first, last, name) {
  const steps = [1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400, 864000];
  const step = steps.find((each) => each / (last - first) * width > 60) ?? last;
  Object.assign(pen, { fillStyle: "#555", strokeStyle: "#bbb", textAlign: "center", lineWidth: 1 });
  pen.strokeRect(left, 0.5, width, height);
  for (let value = Math.ceil(first / step) * step; value <= last; value += step) {
    const x = left + (value - first) / (last - first) * width;
    pen.fillRect(x, height, 1, 4);
    if (x < left + width - 18) pen.fillText(name(value), x, height + 14);
  }
}

function drawMap() {
  const count = data.channels.length, { bins } = data.map, step = Math.max(Math.min(28, 400 / count), 1.5);
  const view = surface("map", count * step, data.channels), { pen, left, width } = view;
  const columns = Math.min(bins, Math.floor(width / 2)), snap = (x) => Math.round(left + x / columns * width);
  data.channels.forEach((name, row) => {
    if (row % Math.ceil(12 / step) === 0) view.label(name, Math.max((row + 0.5) * step, 6));
    for (let column = 0; column < columns; column++) {
      const [first, stop] = [column, column + 1].map((x) => (x * bins / columns) | 0);
      const means = data.labels.map((_, label) => {
        const offset = (label * count + row) * bins;
        return shares.subarray(offset + first, offset + stop).reduce((a, b) => a + b, 0) / (stop - first) / 255;
      });
      // A heartbeat goes on under everything, so it is pale and hides no other type.
      const pulse = data.labels.indexOf("pulse");
      if (pulse >= 0) means[pulse] = means.some((mean, label) => mean && label !== pulse) ? 0 : 0.04 * means[pulse];
      const most = Math.max(...means);
      if (!most) continue;
      Object.assign(pen, { fillStyle: data.colours[means.indexOf(most)], globalAlpha: 0.1 + 0.9 * Math.sqrt(most) });
      pen.fillRect(snap(column), row * step, snap(column + 1) - snap(column), step - (step > 5));
    }
    pen.globalAlpha = 1;
  });
  axis(view, 0, data.duration, (time) => clock(time, 0));
  pen.strokeStyle = "#000";
  const [first, last] = span().map((time) => left + time / data.duration * width);
  pen.strokeRect(first, 0.5, Math.max(last - first, 1), view.height);
  byId("map").onclick = (click) => {
    const time = Math.min(Math.max((click.offsetX - left) / width, 0), 1) * data.duration;
    goTo(time, Math.min(Math.floor(click.offsetY / step), count - 1), 4 / width * data.duration);
  };
}

function span() {
  const first = Math.max(Math.min(state.time - data.view / 2, data.duration - data.view), 0);
  return [first, Math.min(first + data.view, data.duration)];
}

// For each channel that is stored here, its [time, before, after] points.
function signalsIn(first, last) {
  const { points, seconds } = data.traces, signals = new Map();
  for (let tile = 0; tile < places.length / 2; tile++) {
    const row = places[2 * tile], start = places[2 * tile + 1];
    if (start >= last || start + seconds <= first) continue;
    if (!signals.has(row)) signals.set(row, []);
    for (let point = 0; point < points; point++) {
      const time = start + point / points * seconds;
      const [before, after] = [2 * tile, 2 * tile + 1].map((trace) => {
        const level = levels[trace * points + point];
        return level === 255 ? NaN : scales[2 * trace] + level * scales[2 * trace + 1];
      });
      if (time >= first && time <= last && !Number.isNaN(after)) signals.get(row).push([time, before, after]);
    }
  }
  return signals;
}

function drawTraces() {
  const [first, last] = span(), signals = signalsIn(first, last), own = state.event?.rows ?? [state.row];
  const distance = (row) => Math.min(...own.map((other) => Math.abs(other - row)));
  const rows = [...signals.keys()].sort((a, b) => distance(a) - distance(b)).slice(0, 21).sort((a, b) => a - b);
  const height = Math.min(150 + 26 * rows.length, 520), step = height / (rows.length + 1.5);
  const view = surface("traces", height, rows.map((row) => data.channels[row])), { pen, left, width } = view;
  const x = (time) => left + (Math.min(Math.max(time, first), last) - first) / (last - first) * width;
  const middles = rows.map((row) => median(signals.get(row).map((point) => point[2])));
  const spread = median(rows.map((row, i) => median(signals.get(row).map((point) => Math.abs(point[2] - middles[i])))));
  const spacing = Math.max(12 * spread, (state.event?.size ?? 0) / 1.4, 1e-6);
  const near = events.filter((event) => event.stop > first && event.start < last);
  rows.forEach((row, index) => {
    const level = (index + 1.4) * step;
    view.label(data.channels[row], level);
    for (const event of near.filter((each) => each.rows.includes(row))) {
      const box = [x(event.start), level - step * 0.46, x(event.stop) - x(event.start), step * 0.92];
      pen.fillStyle = data.colours[event.label] + (event === state.event ? "44" : "1a");
      pen.strokeStyle = data.colours[event.label];
      pen.fillRect(...box);
      pen.setLineDash([4, 3]);
      if (event.action) pen.strokeRect(...box);
      pen.setLineDash([]);
    }
  });
  pen.save();
  pen.rect(left, 0, width, height);
  pen.clip();
  for (const [column, colour] of [[1, "#a8a8a8"], [2, "#111"]]) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: 0.9 });
    pen.beginPath();
    rows.forEach((row, index) => signals.get(row).forEach((point, at, all) => {
      const y = (index + 1.4 - (point[column] - middles[index]) / spacing) * step;
      pen[at && point[0] - all[at - 1][0] < 0.02 ? "lineTo" : "moveTo"](x(point[0]), y);
    }));
    pen.stroke();
  }
  pen.restore();
  axis(view, first, last, (time) => clock(time, 0));
  pen.textAlign = "right";
  pen.fillText(rows.length ? `${withUnit(spacing)} between rows` : "No trace is stored here.", left + width - 6, 10);
}

function drawSpectra() {
  const { frequencies, before, after } = data.spectra, all = [...before, ...after];
  const top = Math.ceil(Math.max(...all) / 10 + 0.2) * 10;
  const bottom = Math.max(Math.floor(Math.min(...all) / 10) * 10, top - 80);
  const view = surface("spectra", 240, ["-100 dB"]), { pen, left, width, height } = view;
  const y = (level) => Math.min((top - level) / (top - bottom), 1) * height, highest = frequencies.at(-1);
  for (let level = bottom + 10; level < top; level += 10) view.label(`${level} dB`, y(level));
  [["before", before, "#999"], ["after", after, "#111"]].forEach(([name, values, colour], index) => {
    Object.assign(pen, { strokeStyle: colour, fillStyle: colour, lineWidth: 1.5, textAlign: "right" });
    pen.beginPath();
    values.forEach((level, at) => pen.lineTo(left + frequencies[at] / highest * width, y(level)));
    pen.stroke();
    pen.fillText(`\u2014 ${name}`, left + width - 8, 14 + 14 * index);
  });
  axis(view, 0, highest, (frequency) => `${frequency} Hz`);
}

const COLUMNS = [
  ["start", (event) => clock(event.start), (event) => event.start],
  ["length", (event) => `${(event.stop - event.start).toFixed(1)} s`, (event) => event.stop - event.start],
  ["type", (event) => data.labels[event.label], (event) => event.label],
  ["channels", where, (event) => event.count],
  ["size", (event) => (event.size ? withUnit(event.size) : ""), (event) => event.size],
  ["confidence", (event) => event.confidence.toFixed(2), (event) => event.confidence],
  ["action", outcome, (event) => 10 * event.action + event.reason],
  ...(data.traces.whole ? [] : [["trace", (event) => (event.drawn ? "yes" : "no"), (event) => -event.drawn]]),
];

function listEvents() {
  const body = byId("events").tBodies[0] ?? byId("events").createTBody();
  body.replaceChildren();
  for (const event of state.order.slice(0, state.listed)) {
    event.line = Object.assign(body.insertRow(), { tabIndex: 0, onclick: () => show(event) });
    event.line.onkeydown = (press) => press.key === "Enter" && show(event);
    event.line.ariaSelected = event === state.event;
    for (const [, text] of COLUMNS) make("td", text(event), event.line);
  }
  byId("more").hidden = state.listed >= events.length;
  byId("more").textContent = `Show more (${state.listed} of ${events.length.toLocaleString("en")})`;
}

function show(event, time = event.focus, scroll = true) {
  if (state.event?.line) state.event.line.ariaSelected = false;
  if (event?.line) event.line.ariaSelected = true;
  Object.assign(state, { event, time });
  byId("shown").textContent = event
    ? `${clock(event.start)} to ${clock(event.stop)}: ${data.labels[event.label]} on ${where(event)}; `
      + `${outcome(event)}, confidence ${event.confidence.toFixed(2)}`
    : `${span().map((each) => clock(each)).join(" to ")}`;
  drawTraces();
  drawMap();
  if (scroll) byId("viewer").scrollIntoView({ block: "nearest" });
}

function goTo(time, row, reach) {
  const away = (event) => Math.max(event.start - time, time - event.stop, 0) + (event.rows.includes(row) ? 0 : reach / 2);
  const best = events.filter((event) => event.drawn).reduce((a, b) => (a && away(a) <= away(b) ? a : b), null);
  state.row = row;
  if (best && !data.traces.whole) show(best);
  else if (best && away(best) <= reach) show(best, best.stop - best.start > data.view ? time : best.focus);
  else show(null, time);
}

function move(by) {
  const drawn = state.order.filter((event) => event.drawn || event === state.event);
  const event = state.event ? drawn[drawn.indexOf(state.event) + by]
    : events[by > 0 ? "find" : "findLast"]((each) => each.drawn && by * (each.focus - state.time) > 0);
  if (event) show(event);
}

const header = byId("events").createTHead().insertRow();
for (const [name, , key] of COLUMNS) {
  const cell = make("th", "", header);
  cell.onclick = () => {
    const sign = cell.ariaSort === "ascending" ? -1 : 1;
    for (const other of header.cells) other.ariaSort = null;
    cell.ariaSort = sign > 0 ? "ascending" : "descending";
    state.order.sort((a, b) => sign * (key(a) - key(b)));
    listEvents();
  };
  make("button", name, cell);
}
header.cells[0].ariaSort = "ascending";
const noticed = Object.entries(data.noticed).filter(([, indices]) => indices.length);
for (const [title, indices] of noticed) {
  const group = make("div", "", byId("noticed"));
  make("h3", title, group);
  for (const event of indices.map((index) => events[index])) {
    const text = `${clock(event.start)} ${data.labels[event.label]}, ${data.channels[event.rows[0]]}, `
      + `${withUnit(event.size)}, confidence ${event.confidence.toFixed(2)}`;
    make("button", text, group).onclick = () => show(event);
  }
}
if (!noticed.length) byId("noticed").textContent = "Nothing was repaired.";
byId("more").onclick = () => {
  state.listed += 500;
  listEvents();
};
byId("previous").onclick = () => move(-1);
byId("next").onclick = () => move(1);
window.onresize = () => [drawMap, drawTraces, drawSpectra].forEach((draw) => draw());
listEvents();
drawSpectra();
const opening = events[noticed[0]?.[1][0]] ?? events.find((event) => event.drawn) ?? null;
show(opening, opening?.focus ?? 0, false);
