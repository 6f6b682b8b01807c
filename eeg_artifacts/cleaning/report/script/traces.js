// The traces, with the events' boxes and the effect of the decisions.

const MAX_TRACES = 21;
const MIN_TRACES = 8;
const MIN_ROW_HEIGHT = 17;
const CONTROLS_HEIGHT = 330; // What the window must hold besides the traces.
const MAX_TRACES_HEIGHT = 560;
const TOP_ROW = 1.4; // The rows of room above the first trace.
const MAX_JOINED_SECONDS = 0.02; // Points further apart lie on either side of a gap.
const HATCH_SPACING = 7;
const HANDLE_SIZE = 12;
const BOX_DASHES = [[], [4, 3], [], [1, 3]]; // By action.

// Where the traces were last drawn, for the pointer.
const layout = { channels: [], left: 0, width: 1, rowHeight: 1, xOf: null };

function maxTracesHeight() {
  const windowHeight = document.documentElement.clientHeight; // It stays when a phone hides its address bar.
  return clamp(windowHeight - CONTROLS_HEIGHT, MIN_TRACES * MIN_ROW_HEIGHT + 60, MAX_TRACES_HEIGHT);
}

// Those nearest to the event or to the click, in the recording's order.
function chooseChannels(stored) {
  const nRows = clamp(Math.floor(maxTracesHeight() / MIN_ROW_HEIGHT - 1.5), MIN_TRACES, MAX_TRACES);
  const distance = (channel) => Math.min(...view.anchors.map((other) => Math.abs(other - channel)));
  // A channel of the event has its row even where no trace is stored.
  const candidates = [...new Set([...view.anchors, ...stored])];
  const nearest = candidates.sort((a, b) => distance(a) - distance(b)).slice(0, nRows);
  return nearest.sort((a, b) => a - b);
}

// A channel's points, with the median and the median absolute deviation of the repaired signal.
function newTrace(channel, points, { intervals: onChannel, pieces }) {
  const middle = median(points.map((point) => point.after));
  const deviation = median(points.map((point) => Math.abs(point.after - middle)));
  for (const point of points) {
    const piece = pieces.find((each) => each.start <= point.time && point.time < each.stop);
    point.result = point.after;
    if (piece) point.result = piece.effect === AS_RECORDED ? point.before : NaN;
  }
  return { channel, points, middle, deviation, intervals: onChannel, pieces };
}

// The box of some time on a row, as a canvas takes it.
function boxOf({ start, stop }, row) {
  const { xOf, rowHeight } = layout;
  return [xOf(start), (row + TOP_ROW - 0.46) * rowHeight, xOf(stop) - xOf(start), 0.92 * rowHeight];
}

// The outline tells the action: none for repaired, dashed for kept, solid for rejected, dotted for no artifact.
function drawBox(pen, interval, row) {
  const box = boxOf(interval, row);
  const colour = interval.action === NO_ARTIFACT ? "#666666" : data.colours[interval.label];
  pen.fillStyle = colour + (interval.event === view.event?.id ? "44" : "14");
  pen.fillRect(...box);
  if (interval.action === REPAIR) return;
  pen.strokeStyle = colour;
  pen.lineWidth = interval.action === REJECT ? 2 : 1;
  pen.setLineDash(BOX_DASHES[interval.action]);
  pen.strokeRect(...box);
  pen.setLineDash([]);
}

function drawHatching(pen, piece, row) {
  const [left, top, width, height] = boxOf(piece, row);
  pen.save();
  pen.beginPath();
  pen.rect(left, top, width, height);
  pen.clip();
  pen.beginPath();
  const first = Math.floor((left - height) / HATCH_SPACING) * HATCH_SPACING;
  for (let x = first; x < left + width; x += HATCH_SPACING) {
    pen.moveTo(x, top + height);
    pen.lineTo(x + height, top);
  }
  pen.strokeStyle = "#00000055";
  pen.lineWidth = 0.7;
  pen.stroke();
  pen.restore();
}

function drawChannelName(plot, channel, row) {
  const y = (row + TOP_ROW) * layout.rowHeight;
  plot.pen.save();
  if (channel === view.channel) {
    plot.pen.fillStyle = "#d3e7f4";
    plot.pen.fillRect(0, y - 7, plot.left - 2, 14);
    plot.pen.font = `bold ${plot.pen.font}`;
  }
  drawName(plot, nameOnTrace(channel), y);
  plot.pen.restore();
}

function nameOnTrace(channel) {
  if (data.is_interpolated[channel] && isBadChannel(channel)) return `${data.channels[channel]} (rebuilt)`;
  if (isBadChannel(channel)) return `${data.channels[channel]} (bad)`;
  return data.channels[channel];
}

// Adds one side of a trace to the pen's path, which is broken at gaps.
function addTrace(pen, trace, side, yOf) {
  let previous = -Infinity;
  for (const point of trace.points) {
    if (Number.isNaN(point[side])) continue;
    const place = [layout.xOf(point.time), yOf(point[side] - trace.middle)];
    if (point.time - previous < MAX_JOINED_SECONDS) pen.lineTo(...place);
    else pen.moveTo(...place);
    previous = point.time;
  }
}

function drawLines({ pen, left, width, height }, traces, spacing) {
  pen.save();
  pen.beginPath();
  pen.rect(left, 0, width, height);
  pen.clip();
  pen.lineWidth = 0.9;
  for (const [side, colour] of [["before", "#999"], ["result", "#111"]]) {
    pen.strokeStyle = colour;
    traces.forEach((trace, row) => {
      pen.beginPath();
      addTrace(pen, trace, side, (value) => (row + TOP_ROW - value / spacing) * layout.rowHeight);
      pen.stroke();
    });
  }
  pen.restore();
}

// The edges of the selected event, or of what is being dragged, with a handle on each.
function drawEdges({ pen, height }) {
  const span = view.draft ?? view.event;
  if (!span) return;
  pen.fillStyle = "#005a8f";
  for (const time of [span.start, span.stop].filter(isInView)) {
    const x = layout.xOf(time);
    pen.fillRect(x - 0.5, 0, 1, height);
    pen.fillRect(x - HANDLE_SIZE / 4, height - HANDLE_SIZE * 1.5, HANDLE_SIZE / 2, HANDLE_SIZE * 1.5);
  }
  pen.fillStyle = "#005a8f33";
  for (const channel of view.draft?.channels ?? []) pen.fillRect(...boxOf(span, layout.channels.indexOf(channel)));
}

function drawMark({ pen, height }) {
  if (view.event || view.mark === null) return;
  pen.fillStyle = "#777";
  pen.fillRect(layout.xOf(view.mark), 0, 1, height);
}

function drawTraces() {
  const [start, stop] = timeInView();
  const signals = signalsIn(start, stop);
  const channels = chooseChannels(signals.keys());
  const effects = effectsIn(channels, start, stop);
  const traces = channels.map((channel, row) => newTrace(channel, signals.get(channel) ?? [], effects[row]));
  const stored = traces.filter((trace) => trace.points.length);

  // The height is the same for every event, so that the buttons stay under the pointer.
  const height = Math.min(150 + 26 * data.channels.length, maxTracesHeight());
  const plot = newPlot("traces", height, data.channels.map((_, channel) => nameOnTrace(channel)));
  const { pen, left, width } = plot;
  const xOf = (time) => left + (clamp(time, start, stop) - start) / (stop - start) * width;
  Object.assign(layout, { channels, left, width, xOf, rowHeight: height / (traces.length + 1.5) });
  // The microvolts between rows suit the EEG, unless the event would then leave the plot.
  const typical = median(stored.map((trace) => trace.deviation));
  const isSizeInView = view.event && durationOf(view.event) <= data.view;
  const size = isSizeInView ? view.event.size : 0;
  const spacing = Math.max(12 * typical, size / TOP_ROW, 1e-6) / view.gain;

  traces.forEach((trace, row) => {
    drawChannelName(plot, trace.channel, row);
    for (const interval of trace.intervals) drawBox(pen, interval, row);
    for (const piece of trace.pieces.filter(({ effect }) => effect === UNKNOWN)) drawHatching(pen, piece, row);
  });
  drawLines(plot, traces, spacing);
  drawEdges(plot);
  drawMark(plot);
  drawTimeAxis(plot, start, stop);
  pen.textAlign = "right";
  const caption = stored.length ? `${formatSize(spacing)} between rows` : "No trace is stored here.";
  pen.fillText(caption, left + width - 6, 10);
  setText("caveats", caveatsOf(traces).join(" "));
}
