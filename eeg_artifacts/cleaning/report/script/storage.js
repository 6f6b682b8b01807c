// Keeps the work in the browser, so that it survives a reload.
// All local files may share one storage. The key is a digest of this result, so no other report reads the entry.

const STORAGE_KEY = `eeg-artifacts review ${data.digest}`;
const STORAGE_VERSION = 1;
const NO_DECISIONS = { events: [], channels: [] };

const work = {
  saved: JSON.stringify(NO_DECISIONS), // The decisions in the file that was saved last.
  isStored: true, // Whether the browser took the last change.
};

function hasUnsavedWork() {
  return JSON.stringify(allDecisions()) !== work.saved;
}

function storeWork() {
  const entry = { format_version: STORAGE_VERSION, decisions: allDecisions(), steps, saved: work.saved };
  try {
    localStorage.setItem(STORAGE_KEY, JSON.stringify(entry));
    work.isStored = true;
  } catch {
    work.isStored = false; // The storage is full, or switched off.
  }
}

function noteSaved() {
  work.saved = JSON.stringify(allDecisions());
  storeWork();
}

// The stored text or null. This also finds out whether anything can be stored, and leaves nothing behind.
function readStorage() {
  let text = null;
  try {
    text = localStorage.getItem(STORAGE_KEY);
    localStorage.setItem(`${STORAGE_KEY} test`, "");
    localStorage.removeItem(`${STORAGE_KEY} test`);
  } catch {
    work.isStored = false;
  }
  return text;
}

function restoreFrom(text) {
  const entry = JSON.parse(text);
  if (entry.format_version !== STORAGE_VERSION) throw new Error("The stored work has another format.");
  replaceDecisions(entry.decisions);
  steps.done = [...entry.steps.done];
  steps.undone = [...entry.steps.undone];
  work.saved = entry.saved;
}

// Takes up the stored work, and returns a sentence on that, if there was any.
function restoreWork() {
  const text = readStorage();
  if (text === null) return "";
  try {
    restoreFrom(text);
  } catch {
    replaceDecisions(NO_DECISIONS);
    return "The browser holds earlier work on this report that cannot be read. The review starts afresh.";
  }
  if (!decidedEvents().length && !channelMarks.size) return "";
  return "Your earlier work on this report is restored.";
}

function watchStorage(onChange) {
  // Two tabs with this report share their work, where each would otherwise overwrite the other's.
  addEventListener("storage", (change) => {
    if (change.key === STORAGE_KEY && change.newValue !== null) onChange(restoreWork());
  });
  addEventListener("beforeunload", (leaving) => {
    if (!work.isStored && hasUnsavedWork()) leaving.preventDefault();
  });
}
