// The JSON of script_data.py, and small helpers. Times are in seconds, unless they are said to be in ticks.
// The files of this folder are joined into one script, in the order that markup.py gives.

function byId(id) {
  return document.getElementById(id);
}

const data = JSON.parse(byId("data").textContent);

function fromBase64(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let index = 0; index < letters.length; index++) bytes[index] = letters.charCodeAt(index);
  return bytes;
}

function inflate(text) {
  const stream = new Response(fromBase64(text)).body.pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).arrayBuffer();
}

// Undoes packing.pack.
async function unpackColumn({ values, planes, is_steps: isSteps }) {
  const distinct = new Float64Array(await inflate(values));
  const bytes = await Promise.all(planes.map(async (plane) => new Uint8Array(await inflate(plane))));
  const column = new Float64Array(bytes[0].length);
  for (let index = 0; index < column.length; index++) {
    let code = 0;
    for (const plane of bytes) code = 256 * code + plane[index];
    column[index] = distinct[code];
    if (isSteps && index) column[index] += column[index - 1];
  }
  return column;
}

async function unpackTable(packed) {
  const table = {};
  for (const [name, column] of Object.entries(packed)) table[name] = await unpackColumn(column);
  return table;
}

function clamp(value, min, max) {
  return Math.min(Math.max(value, min), max);
}

function median(values) {
  const sorted = Float64Array.from(values).sort();
  return sorted[Math.floor(sorted.length / 2)] ?? 0;
}

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}
