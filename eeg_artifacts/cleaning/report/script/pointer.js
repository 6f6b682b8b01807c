// The mouse and the finger on the traces: selecting, dragging an edge, and dragging out a new event.

const MOUSE_REACH = 6; // Pixels from an edge within which it is grasped.
const FINGER_REACH = 18;
const MIN_DRAG = 6; // Pixels. Less is a click.

let drag = null; // Where the pointer went down, and the edge that it grasped, if any.

function timeAt(pointer) {
  const [start, stop] = timeInView();
  const fraction = clamp((pointer.offsetX - layout.left) / layout.width, 0, 1);
  return start + fraction * (stop - start);
}

function rowAt(pointer) {
  return clamp(Math.round(pointer.offsetY / layout.rowHeight - TOP_ROW), 0, layout.channels.length - 1);
}

function edgeAt(pointer) {
  if (!view.event) return undefined;
  const reach = pointer.pointerType === "mouse" ? MOUSE_REACH : FINGER_REACH;
  const distance = (edge) => Math.abs(layout.xOf(view.event[edge]) - pointer.offsetX);
  const edges = ["start", "stop"].filter((edge) => isInView(view.event[edge]) && distance(edge) <= reach);
  return edges.sort((a, b) => distance(a) - distance(b))[0];
}

// The edges and channels that the drag would give, if it ended here.
function draftAt(pointer) {
  const time = timeAt(pointer);
  if (drag.edge) {
    const { start, stop } = view.event;
    return { start, stop, [drag.edge]: limitEdge(view.event, drag.edge, time), channels: [] };
  }
  const rows = [drag.row, rowAt(pointer)];
  const crossed = layout.channels.slice(Math.min(...rows), Math.max(...rows) + 1);
  const channels = crossed.filter((channel) => data.is_examined[channel]);
  return { start: Math.min(drag.time, time), stop: Math.max(drag.time, time), channels };
}

// Chooses the channel there, and selects the shortest event that lies on it.
function onTap(pointer) {
  view.channel = layout.channels[rowAt(pointer)] ?? view.channel;
  if (pointer.offsetX >= layout.left) {
    const time = timeAt(pointer);
    const covers = (interval) => interval.channel === view.channel && interval.start <= time && time <= interval.stop;
    const candidates = eventsIn(time, time).filter((event) => intervalsOf(event).some(covers));
    view.event = candidates.sort((a, b) => durationOf(a) - durationOf(b))[0] ?? null;
    view.mark = time;
  }
  refresh();
}

function onPointerDown(pointer) {
  if (pointer.button || !pointer.isPrimary) return;
  byId("traces").setPointerCapture(pointer.pointerId);
  drag = { x: pointer.offsetX, time: timeAt(pointer), row: rowAt(pointer), edge: edgeAt(pointer), hasMoved: false };
}

function onPointerMove(pointer) {
  if (!drag) {
    byId("traces").style.cursor = edgeAt(pointer) ? "ew-resize" : "";
    return;
  }
  drag.hasMoved ||= Math.abs(pointer.offsetX - drag.x) >= MIN_DRAG;
  // A finger that scrolls the page must add nothing.
  if (!drag.hasMoved || (!drag.edge && pointer.pointerType === "touch")) return;
  view.draft = draftAt(pointer);
  drawTraces();
}

function endDrag() {
  drag = null;
  view.draft = null;
}

function onPointerUp(pointer) {
  if (!drag) return;
  const { edge, hasMoved, x } = drag;
  const { draft } = view;
  endDrag();
  if (!hasMoved) onTap(pointer);
  else if (!draft) pan(Math.sign(x - pointer.offsetX)); // A swipe.
  else if (edge) setEdge(view.event, edge, draft[edge]);
  else if (draft.channels.length) createEvent(draft);
  else refresh();
}

function setUpPointer() {
  const canvas = byId("traces");
  canvas.onpointerdown = onPointerDown;
  canvas.onpointermove = onPointerMove;
  canvas.onpointerup = onPointerUp;
  canvas.onpointercancel = () => {
    endDrag();
    drawTraces();
  };
}
