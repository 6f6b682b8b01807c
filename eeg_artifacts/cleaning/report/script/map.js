// The map of artifacts by channel and time.

const MARK_HEIGHT = 7;

const mapLevels = fromBase64(data.map.shares); // pictures.py gives its shape.
let mapPicture = null; // The plot, and its pixels without the marks that move.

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

// Draws the part that never changes.
function layOutMap() {
  const nChannels = data.channels.length;
  const rowHeight = clamp(400 / nChannels, 1.5, 28);
  const plot = newPlot("map", nChannels * rowHeight, data.channels);
  const rowsForAName = Math.ceil(12 / rowHeight);
  data.channels.forEach((name, channel) => {
    if (channel % rowsForAName === 0) drawName(plot, name, Math.max((channel + 0.5) * rowHeight, 6));
    drawMapRow(plot, channel, rowHeight);
  });
  drawTimeAxis(plot, 0, data.duration);

  const canvas = byId("map");
  const copy = document.createElement("canvas");
  copy.width = canvas.width;
  copy.height = canvas.height;
  copy.getContext("2d").drawImage(canvas, 0, 0);
  mapPicture = { plot, copy };

  canvas.onclick = (click) => {
    const time = clamp((click.offsetX - plot.left) / plot.width, 0, 1) * data.duration;
    const channel = Math.min(Math.floor(click.offsetY / rowHeight), nChannels - 1);
    const reach = 4 / plot.width * data.duration;
    goTo(time, channel, reach);
  };
}

// Frames the time in view, and puts a triangle on each event that was changed here.
function drawMap() {
  const { plot, copy } = mapPicture;
  const { pen, left, width, height } = plot;
  const xOf = (time) => left + time / data.duration * width;
  pen.save();
  pen.resetTransform();
  pen.clearRect(0, 0, copy.width, copy.height);
  pen.drawImage(copy, 0, 0);
  pen.restore();

  const [viewLeft, viewRight] = timeInView().map(xOf);
  pen.strokeStyle = "#000";
  pen.strokeRect(viewLeft, 0.5, Math.max(viewRight - viewLeft, 1), height);

  pen.fillStyle = "#000";
  pen.beginPath();
  for (const event of decidedEvents().filter(isChanged)) {
    const x = xOf((event.start + event.stop) / 2);
    pen.moveTo(x - MARK_HEIGHT / 2, 0);
    pen.lineTo(x + MARK_HEIGHT / 2, 0);
    pen.lineTo(x, MARK_HEIGHT);
  }
  pen.fill();
}
