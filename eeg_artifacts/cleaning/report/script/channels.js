// Marking a channel bad or good, and the dialog in which an event's channels are chosen.

function statusOf(channel) {
  if (!channelMarks.has(channel)) return data.statuses[channel];
  return `${isBadChannel(channel) ? "bad" : "good"} (was ${data.statuses[channel]})`;
}

function describeChannel(channel) {
  return `${data.channels[channel]} is ${statusOf(channel)}.`;
}

function nameOfMarking(channel) {
  return isBadChannel(channel) ? "Mark good" : "Mark bad";
}

function markChannel(channel) {
  if (!data.is_examined[channel]) {
    refresh(`${describeChannel(channel)} The cleaner passes it over, so a review cannot change it.`);
    return;
  }
  toggleChannel(channel);
  refresh(describeChannel(channel));
}

// The lines of the table of channels, without the first, which is their mean.
function channelLines() {
  return [...byId("channels").tBodies[0].rows].slice(1);
}

function updateChannels() {
  byId("channel").value = view.channel;
  byId("mark").firstChild.textContent = nameOfMarking(view.channel);
  byId("mark").ariaDisabled = !data.is_examined[view.channel];
  channelLines().forEach((line, channel) => {
    const [, status, marking] = line.cells;
    if (status.textContent === statusOf(channel) && marking.textContent) return;
    status.textContent = statusOf(channel);
    marking.firstChild.textContent = nameOfMarking(channel);
    marking.firstChild.ariaLabel = `${nameOfMarking(channel)}: ${data.channels[channel]}`;
  });
}

function pickerBoxes() {
  return [...byId("picker-channels").querySelectorAll("input")];
}

function tickChannels(channels) {
  const ticked = new Set(channels);
  pickerBoxes().forEach((box, channel) => {
    box.checked = ticked.has(channel) && !box.disabled;
  });
  countTicked();
}

function tickedChannels() {
  return pickerBoxes().flatMap((box, channel) => (box.checked ? [channel] : []));
}

function countTicked() {
  const nTicked = tickedChannels().length;
  setText("picker-count", `${count(nTicked, "channel")} chosen`);
  byId("picker-done").disabled = !nTicked;
}

// Calls `onChosen` with a sorted list of at least one channel, unless the person cancels.
function pickChannels(title, channels, onChosen) {
  setText("picker-title", title);
  tickChannels(channels);
  byId("picker-form").onsubmit = (submission) => {
    submission.preventDefault();
    byId("picker").close();
    onChosen(tickedChannels());
  };
  byId("picker").showModal();
  pickerBoxes()[channels[0]].focus();
}

function setUpChannels() {
  const lines = channelLines();
  data.channels.forEach((name, channel) => {
    addElement(byId("channel"), "option", name).value = channel;
    const button = addElement(lines[channel].cells[2], "button");
    button.onclick = () => markChannel(channel);
    button.disabled = !data.is_examined[channel];
    const label = addElement(byId("picker-channels"), "label");
    const box = addElement(label, "input");
    box.type = "checkbox";
    box.disabled = !data.is_examined[channel];
    label.append(name);
  });
  byId("channel").onchange = () => chooseChannel(Number(byId("channel").value));
  byId("picker-channels").onchange = countTicked;
  byId("picker-all").onclick = () => tickChannels(data.channels.keys());
  byId("picker-none").onclick = () => tickChannels([]);
  byId("picker-cancel").onclick = () => byId("picker").close();
}
