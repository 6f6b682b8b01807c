// The list of events, with its filters, its order and its pages. Stepping goes through the same events.

const PAGE_LENGTH = 50;

// A column is sorted by its `key`.
const columns = [
  { name: "start", text: (event) => formatTime(event.start), key: (event) => event.start },
  { name: "length", text: (event) => `${durationOf(event).toFixed(1)} s`, key: durationOf },
  { name: "type", text: describeType, key: (event) => event.label },
  { name: "channels", text: describeChannels, key: countChannels },
  { name: "size", text: (event) => (event.size ? formatSize(event.size) : ""), key: (event) => event.size },
  { name: "confidence", text: (event) => event.confidence.toFixed(2), key: (event) => event.confidence },
  { name: "action", text: describeAction, key: (event) => event.action * data.reasons.length + event.reason },
  { name: "review", text: describeReview, key: (event) => isReviewed(event) + isChanged(event) },
];
if (!data.traces.whole) {
  columns.push({ name: "trace", text: describeTrace, key: (event) => -event.hasTrace });
}

const REVIEW_FILTERS = { undecided: (event) => !isReviewed(event), decided: isReviewed, changed: isChanged };

const list = {
  column: columns[0],
  sign: 1,
  order: [], // All events, sorted.
  matches: [], // Those that pass the filters.
  page: 0,
};

// Sorting waits for a click on a title or a new event, so that a decision does not move one's place in the list.
function sortEvents() {
  const keys = events.map((event) => (exists(event) ? list.column.key(event) : 0));
  list.order = events.slice().sort((a, b) => list.sign * (keys[a.id] - keys[b.id]));
}

function filterEvents() {
  if (list.order.length !== events.length) sortEvents();
  const label = byId("filter-type").value;
  const action = byId("filter-action").value;
  const review = byId("filter-review").value;
  const needsTrace = byId("filter-traces")?.checked;
  list.matches = list.order.filter((event) => {
    if (!exists(event) || (needsTrace && !event.hasTrace)) return false;
    if (label && event.label !== Number(label)) return false;
    if (action && event.action !== Number(action)) return false;
    return !review || REVIEW_FILTERS[review](event);
  });
}

// The next event that passes the filters, or with a direction of -1 the previous one.
function neighbour(direction) {
  if (!view.event) {
    if (direction > 0) return list.matches.find((event) => focusOf(event) > view.time);
    return list.matches.findLast((event) => focusOf(event) < view.time);
  }
  const matches = new Set(list.matches);
  let place = list.order.indexOf(view.event) + direction;
  while (list.order[place] && !matches.has(list.order[place])) place += direction;
  return list.order[place];
}

function addLine(body, event) {
  const line = body.insertRow();
  line.onclick = () => show(event);
  if (event === view.event) line.ariaCurrent = "true";
  const [first, ...others] = columns.map((column) => column.text(event));
  const button = addElement(line.insertCell(), "button", first);
  button.tabIndex = -1;
  for (const text of others) addElement(line, "td", text);
}

function drawList() {
  const table = byId("events");
  const body = table.tBodies[0] ?? table.createTBody();
  const hadFocus = body.contains(document.activeElement);
  const nPages = Math.max(Math.ceil(list.matches.length / PAGE_LENGTH), 1);
  list.page = clamp(list.page, 0, nPages - 1);
  body.replaceChildren();
  for (const event of list.matches.slice(list.page * PAGE_LENGTH, (list.page + 1) * PAGE_LENGTH)) addLine(body, event);

  // The Tab key stops at one line only, and the arrows step from there.
  const line = body.querySelector("[aria-current]") ?? body.rows[0];
  if (line) {
    const button = line.querySelector("button");
    button.tabIndex = 0;
    if (hadFocus) button.focus({ preventScroll: true });
    const frame = table.parentElement;
    frame.scrollTop = line.offsetTop - frame.clientHeight / 2;
  }
  byId("pages").hidden = nPages === 1;
  setText("page", `Page ${formatNumber(list.page + 1)} of ${formatNumber(nPages)}`);
  setText("no-events", list.matches.length ? "" : "There is no event to list.");
}

function turnToEvent(event) {
  const place = list.matches.indexOf(event);
  if (place >= 0) list.page = Math.floor(place / PAGE_LENGTH);
}

function turnPage(direction) {
  list.page += direction;
  drawList();
}

function describeProgress() {
  const all = events.filter(exists);
  const nReviewed = all.filter(isReviewed).length;
  const nChanged = all.filter(isChanged).length;
  let text = `${formatNumber(nReviewed)} of ${count(all.length, "event")} decided, ${formatNumber(nChanged)} changed`;
  if (channelMarks.size) text += `, ${count(channelMarks.size, "channel")} marked`;
  byId("progress-bar").max = Math.max(all.length, 1);
  byId("progress-bar").value = nReviewed;
  setText("progress", text);

  const place = list.matches.indexOf(view.event);
  let position = count(list.matches.length, "event");
  if (place >= 0) position = `Event ${formatNumber(place + 1)} of ${formatNumber(list.matches.length)}`;
  const nHidden = all.length - list.matches.length;
  if (nHidden) position += `; the filters hide ${formatNumber(nHidden)}`;
  setText("position", position);
}

// A second click on a column's title turns the order round.
function sortBy(column, title) {
  list.sign = column === list.column ? -list.sign : 1;
  list.column = column;
  for (const other of title.parentElement.cells) other.ariaSort = null;
  title.ariaSort = list.sign > 0 ? "ascending" : "descending";
  sortEvents();
  refresh();
  list.page = 0;
  drawList();
}

function showFirstMatch() {
  filterEvents();
  list.page = 0;
  const first = list.matches[0];
  if (first && !list.matches.includes(view.event)) select(first);
  else refresh();
}

function setUpList() {
  const header = byId("events").createTHead().insertRow();
  for (const column of columns) {
    const title = addElement(header, "th");
    title.scope = "col";
    title.onclick = () => sortBy(column, title);
    addElement(title, "button", column.name);
  }
  header.cells[0].ariaSort = "ascending";
  byId("filters").onchange = showFirstMatch;
  byId("previous-page").onclick = () => turnPage(-1);
  byId("next-page").onclick = () => turnPage(1);
}

// Fills "Look here first", and returns its events.
function listNoticed() {
  const listed = [];
  for (const [heading, ids] of Object.entries(data.noticed)) {
    if (!ids.length) continue;
    const group = addElement(byId("noticed"), "div");
    addElement(group, "h3", heading);
    for (const event of ids.map((id) => events[id])) {
      const { start, label } = event.found;
      const parts = [`${formatTime(start)} ${data.labels[label]}`, data.channels[event.leading[0]]];
      if (event.size) parts.push(formatSize(event.size));
      parts.push(`confidence ${event.confidence.toFixed(2)}`);
      addElement(group, "button", parts.join(", ")).onclick = () => show(event);
      listed.push(event);
    }
  }
  if (!listed.length) byId("noticed").textContent = "Nothing was repaired.";
  return listed;
}
