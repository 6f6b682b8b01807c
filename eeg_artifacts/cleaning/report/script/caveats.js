// Sentences on what the traces do not show, so that nobody takes the picture for the whole.

function caveatOnExtent(event, traces) {
  const channels = channelsOf(event);
  const isInEvent = ({ time }) => time >= event.start - MAX_JOINED_SECONDS && time <= event.stop + MAX_JOINED_SECONDS;
  const nDrawn = traces.filter((trace) => channels.includes(trace.channel) && trace.points.some(isInEvent)).length;
  if (!nDrawn) return "This event's signal is not in view. Look at it in the recording before you decide.";
  const parts = [];
  if (nDrawn < channels.length) parts.push(`${nDrawn} of its ${channels.length} channels`);
  const isWholeLength = isInView(event.start) && isInView(event.stop);
  if (!isWholeLength) parts.push(`a part of its ${formatNumber(Number(durationOf(event).toFixed(1)))} s`);
  if (!parts.length) return "";
  return `You see ${parts.join(" and ")}; a decision is for all.`;
}

function caveatOnOverlaps(event, traces) {
  const labels = new Set();
  for (const trace of traces) {
    const shields = trace.intervals.filter((each) => each.event === event.id && each.isShield && !isPulse(each));
    for (const repair of trace.intervals.filter(isRepair)) {
      if (shields.some((kept) => overlap(kept, repair) && leavesAsRecorded([kept, repair]))) labels.add(repair.label);
    }
  }
  if (!labels.size) return "";
  const words = [...labels].map((label) => data.labels[label]);
  return `It stays as recorded, so no ${words.join(" or ")} artifact is repaired in it either.`;
}

function caveatOnHatching(traces) {
  if (!traces.some((trace) => trace.pieces.some(({ effect }) => effect === UNKNOWN))) return "";
  return "Hatched: known only after you clean again.";
}

function caveatsOf(traces) {
  const { event } = view;
  const caveats = [caveatOnHatching(traces)];
  if (event) {
    caveats.push(caveatOnExtent(event, traces), caveatOnOverlaps(event, traces));
    const isOnRebuilt = channelsOf(event).some((channel) => data.is_interpolated[channel] && isBadChannel(channel));
    if (isOnRebuilt) caveats.push("A rebuilt channel is replaced whatever you decide.");
    if (event.action === REJECT) caveats.push("MNE drops this time on every channel.");
  }
  return caveats.filter(Boolean);
}
