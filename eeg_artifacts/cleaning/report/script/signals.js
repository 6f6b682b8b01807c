// The stored signal, before and after the cleaning. pictures.py gives the shapes of these arrays.

const GAP_LEVEL = 255;

const tileLevels = fromBase64(data.traces.levels);
const tilePlaces = new Float64Array(fromBase64(data.traces.places).buffer);
const tileScales = new Float64Array(fromBase64(data.traces.scales).buffer);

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
