// What the map, the traces and the spectra share. Lengths are in CSS pixels.

const AXIS_HEIGHT = 22;
const MIN_WIDTH = 100; // A hidden frame has none.
const MIN_TICK_DISTANCE = 60;
const TICK_STEPS = [1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400, 864000];

// Clears a canvas and sizes it for the screen. The plot's area leaves room for `names` on its left.
function newPlot(id, height, names) {
  const canvas = byId(id);
  const fullWidth = Math.max(canvas.clientWidth, MIN_WIDTH);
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
