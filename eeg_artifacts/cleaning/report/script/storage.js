// Keeps the work in the browser, so that it survives a reload.
// All local files may share one storage. The key is a digest of this result, so no other report takes up the work.

const STORAGE_PREFIX = "eeg-artifacts review ";
const STORAGE_KEY = STORAGE_PREFIX + data.digest;
const STORAGE_VERSION = 1;
const NO_DECISIONS = { events: [], channels: [] };

const work = {
  saved: JSON.stringify(NO_DECISIONS), // The decisions in the file that was saved last.
  isStored: true, // Whether the browser took the last change.
};

function hasUnsavedWork() {
  return JSON.stringify(allDecisions()) !== work.saved;
}

// A study's reviews can fill the storage. Those that were saved as files then give way, and unsaved ones never do.
function forgetSavedWork() {
  for (const key of Object.keys(localStorage)) {
    const isOthers = key.startsWith(STORAGE_PREFIX) && key !== STORAGE_KEY;
    if (isOthers && localStorage.getItem(key).startsWith('{"is_saved":true')) localStorage.removeItem(key);
  }
}

function store(key, text) {
  try {
    localStorage.setItem(key, text);
  } catch {
    forgetSavedWork();
    localStorage.setItem(key, text);
  }
}

function storeWork() {
  const entry = {
    is_saved: !hasUnsavedWork(),
    format_version: STORAGE_VERSION,
    decisions: allDecisions(),
    steps,
    saved: work.saved,
  };
  try {
    store(STORAGE_KEY, JSON.stringify(entry));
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
    store(`${STORAGE_KEY} test`, "");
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
