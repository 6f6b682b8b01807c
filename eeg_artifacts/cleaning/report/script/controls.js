// The buttons and the keys. Each button names its own key, in `aria-keyshortcuts`.

const ACTION_BUTTONS = ["repair", "keep", "reject", "no-artifact"]; // In the order of the actions' codes.

// By the id of its button. Each is given the selected event, and whether the Shift key is down.
const EVENT_COMMANDS = {
  "accept": accept,
  "repair": (event) => setAction(event, REPAIR),
  "keep": (event) => setAction(event, KEEP),
  "reject": (event) => setAction(event, REJECT),
  "no-artifact": (event) => setAction(event, NO_ARTIFACT),
  "reset": reset,
  "type": (event) => setLabel(event, (event.label + 1) % data.labels.length),
  "start-earlier": (event, isLarge) => nudgeEdge(event, "start", -1, isLarge),
  "start-later": (event, isLarge) => nudgeEdge(event, "start", 1, isLarge),
  "stop-earlier": (event, isLarge) => nudgeEdge(event, "stop", -1, isLarge),
  "stop-later": (event, isLarge) => nudgeEdge(event, "stop", 1, isLarge),
  "choose-channels": askForChannels,
};

const OTHER_COMMANDS = {
  "previous": () => move(-1),
  "next": () => move(1),
  "earlier": () => pan(-1),
  "later": () => pan(1),
  "smaller": () => magnify(-1),
  "larger": () => magnify(1),
  "add": askForNewEvent,
  "mark": () => markChannel(view.channel),
  "undo": () => showStep(undo(), "undo"),
  "redo": () => showStep(redo(), "redo"),
  "save": saveReview,
};

// For the keys that have no button of their own.
const OTHER_KEYS = {
  "shift+arrowup": () => chooseChannel(view.channel - 1),
  "shift+arrowdown": () => chooseChannel(view.channel + 1),
  "control+z": OTHER_COMMANDS.undo,
  "control+y": OTHER_COMMANDS.redo,
  "control+shift+z": OTHER_COMMANDS.redo,
  "control+s": OTHER_COMMANDS.save,
  "=": OTHER_COMMANDS.larger,
};
const NOT_REPEATED = ["a", "b", "s", "control+s"]; // A key that is held down must not accept events unseen.

const commandOfKey = new Map(Object.entries(OTHER_KEYS));

function runCommand(id, isLarge = false) {
  if (id in OTHER_COMMANDS) OTHER_COMMANDS[id]();
  else if (view.event) EVENT_COMMANDS[id](view.event, isLarge);
  else refresh("Select an event first.");
}

// Buttons are only said to be disabled, so that they keep the focus and can say why they do nothing.
function updateControls() {
  const { event } = view;
  for (const id of Object.keys(EVENT_COMMANDS)) byId(id).ariaDisabled = !event;
  ACTION_BUTTONS.forEach((id, action) => {
    byId(id).ariaPressed = event?.action === action;
  });
  byId("undo").ariaDisabled = !steps.done.length;
  byId("redo").ariaDisabled = !steps.undone.length;
  for (const id of ["type", "start", "stop"]) byId(id).disabled = !event;
  byId("type").value = event?.label ?? "";
  byId("start").value = event?.start ?? "";
  byId("stop").value = event?.stop ?? "";
  byId("reset").firstChild.textContent = event && isAdded(event) ? "Delete" : "Reset";
  if (!event) return;
  byId("repair").ariaDisabled = Boolean(objectionToRepair(event));
  byId("reset").ariaDisabled = !event.isDecided;
}

// The names under which a key may be listed, the most exact first.
function namesOfKey(press) {
  const key = press.key.toLowerCase();
  const names = press.shiftKey ? [`shift+${key}`, key] : [key];
  if (press.ctrlKey || press.metaKey) return [`control+${names[0]}`];
  if (press.altKey || !byId("use-keys").checked) return [];
  return names;
}

// A field keeps the keys that it needs: digits and the caret's in a number, and the up and down arrows in a menu.
function isForField(press) {
  if (byId("picker").open) return true;
  if (press.target.matches("input[type=number]")) return !/^[a-z]$/i.test(press.key) || press.ctrlKey || press.metaKey;
  return press.target.matches("select") && ["ArrowUp", "ArrowDown"].includes(press.key);
}

function onKey(press) {
  if (isForField(press)) return;
  const name = namesOfKey(press).find((each) => commandOfKey.has(each));
  if (!name) return;
  press.preventDefault();
  if (press.repeat && NOT_REPEATED.includes(name)) return;
  if (press.target.matches("input[type=number]")) press.target.blur(); // This takes what was typed.
  scrollToViewer();
  commandOfKey.get(name)(press.shiftKey);
}

function onEdgeTyped(edge) {
  const time = byId(edge).valueAsNumber;
  if (Number.isFinite(time)) setEdge(view.event, edge, time);
  else refresh("Give the time in seconds.");
}

function setUpControls() {
  for (const id of Object.keys({ ...EVENT_COMMANDS, ...OTHER_COMMANDS })) {
    const control = byId(id);
    const key = control.getAttribute("aria-keyshortcuts").toLowerCase();
    commandOfKey.set(key, (isLarge) => runCommand(id, isLarge));
    if (control.matches("button")) control.onclick = (click) => runCommand(id, click.shiftKey);
  }
  byId("type").onchange = () => setLabel(view.event, Number(byId("type").value));
  byId("start").onchange = () => onEdgeTyped("start");
  byId("stop").onchange = () => onEdgeTyped("stop");
  addEventListener("keydown", onKey);
}
