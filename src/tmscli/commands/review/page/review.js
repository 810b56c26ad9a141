// The page at work: what it shows, and what its keys and clicks do.
// Users' text reaches the page only as textContent or on a canvas, never as markup.

const element = (id) => document.getElementById(id);
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

const muscles = await Promise.all(contents.muscles.map(Muscle.unpack));
const trials = contents.trials.map((trial, row) => ({ ...trial, row }));
const trialsByNumber = new Map(trials.map((trial) => [trial.trial, trial]));
const edits = new Edits();
const overview = new Overview(element("overview"), element("scroller"));
const view = {
  zoomed: false,
  oneScale: false,
  inOrder: false,
  otherMuscles: false,
  conditions: false,
  magnified: 1,
};

// Kept trials with doubts come first, then those that mep rejected. Edits never change the order.
function urgency({ hasSweep, reason, doubts }) {
  if (!hasSweep) return -1;
  return reason ? 0.5 + doubts.length / 100 : doubts.length;
}
const byNumber = [...trials].sort((a, b) => a.trial - b.trial);
const doubtfulFirst = [...byNumber].sort((a, b) => urgency(b) - urgency(a));
const order = () => (view.inOrder ? byNumber : doubtfulFirst);

let current = trialsByNumber.get(lastSeenTrial()) ?? doubtfulFirst[0];
let responsePanel = null;
let fixedScales = null;

function lastSeenTrial() {
  try {
    return Number(localStorage.getItem(`${edits.key} trial`));
  } catch {
    return null;
  }
}

/** A trial as it stands with its edit, and as mep --edits will make it. */
function stateOf(trial) {
  const edit = edits.of(trial.trial);
  const keptByMep = edit.keep ?? !trial.reason;
  const moved = edit.latency_ms !== null;
  let size = trial.size;
  if (moved && size === 0) {
    const [low, high] = muscles[0].peaks(trial.row, contents.windowMs); // --zero-absent hid it
    size = high[1] - low[1];
  }
  return {
    kept: keptByMep && !trial.rejectedLater,
    reason: keptByMep ? "by a command after mep" : edit.reason || trial.reason || contents.byEye,
    latency: edit.latency_ms ?? trial.latency,
    edited: edits.byTrial.has(trial.trial),
    moved,
    size,
  };
}

/** Scales that hold nearly every trial, so that one wild sweep does not flatten the others. */
function scalesForAll() {
  const usual = (spanMs, leastUv) => {
    const readable = trials.filter((trial) => trial.hasSweep);
    const scales = readable.map(({ row }) => scaleFor([muscles[0]], row, spanMs, leastUv));
    return scales.sort((a, b) => a - b)[Math.floor(0.95 * scales.length)];
  };
  return {
    baselineUv: usual(contents.baselineMs, SMALLEST_BASELINE_SCALE_UV),
    windowUv: usual(contents.windowMs, SMALLEST_SCALE_UV),
  };
}

function describeMeasures(trial, state) {
  if (!trial.hasSweep) return "No measures";
  const onset =
    state.latency === null
      ? trial.responded
        ? "no onset"
        : "no response"
      : `onset ${state.latency.toFixed(1)} ms`;
  return [
    `${whole(state.size)} µV peak to peak`,
    onset + (state.moved ? " (set by hand)" : ""),
    `baseline ${whole(trial.rms)} µV RMS`,
    ...(trial.silentEnd ? [`silent period ${trial.silentPeriod.toFixed(0)} ms`] : []),
  ].join("   ·   ");
}

function describeConditions({ row }) {
  const known = contents.conditions.filter(([, values]) => values[row]);
  return known.map(([name, values]) => `${name}: ${values[row]}`).join("   ·   ");
}

function show() {
  const state = stateOf(current);
  const place = order().indexOf(current);
  const nRejected = trials.filter((trial) => !stateOf(trial).kept).length;
  const nDoubtful = trials.filter((trial) => trial.doubts.length).length;
  const kept = current.reason ? `Restored (was: ${current.reason})` : "Kept";
  const texts = {
    muscle: muscles[0].name,
    counts: `${counted(trials.length, "trial")}: ${trials.length - nRejected} kept, ${nRejected} rejected; ${nDoubtful} doubtful`,
    "edit-count": `${counted(edits.byTrial.size, "trial")} edited`,
    number: `Trial ${current.trial}`,
    status: state.kept ? kept : `Rejected: ${state.reason}`,
    position: `${place + 1} of ${trials.length}`,
    measures: describeMeasures(current, state),
    doubts: current.doubts.length ? `Doubtful: ${current.doubts.join("; ")}.` : "",
    conditions: view.conditions ? describeConditions(current) : "",
    order: view.inOrder ? "In trial order" : "Doubtful first",
  };
  for (const [id, text] of Object.entries(texts)) element(id).textContent = text;
  element("status").className = state.kept ? "" : "rejected";
  element("unsaved").hidden = !edits.unsaved;
  element("conditions").hidden = !view.conditions;
  for (const button of document.querySelectorAll("[data-view]")) {
    button.setAttribute("aria-pressed", view[button.dataset.view]);
  }
  view.fixed = view.oneScale ? (fixedScales ??= scalesForAll()) : null;
  const drawn = view.otherMuscles ? muscles : muscles.slice(0, 1);
  responsePanel = drawSweep(element("sweep"), current, state, drawn, view);
  overview.reveal(place, trials.length);
  drawOverview();
}

function drawOverview() {
  overview.draw(order(), current, stateOf, muscles[0], view);
}

function tell(text, isProblem = false) {
  if (!text && !edits.isStored) {
    return tell(
      "This browser keeps nothing for the page, so save your edits before you leave it.",
      true,
    );
  }
  element("message").textContent = text;
  element("message").className = isProblem ? "problem" : "";
}

/** Do something that the user asked for, and show what came of it. */
function perform(action) {
  tell("");
  action();
  if (!element("message").textContent) tell(""); // the storage may just have filled up
  show();
}

function goTo(trial) {
  current = trial ?? current;
  store(`${edits.key} trial`, current.trial);
}

function step(places) {
  const place = order().indexOf(current) + places;
  if (place >= trials.length && places === 1) tell("That was the last trial.");
  goTo(order()[clamp(place, 0, trials.length - 1)]);
}

function editCurrent(changes) {
  if (!current.hasSweep) return tell("This trial has no sweep, so it stays rejected.", true);
  edits.change([{ ...edits.of(current.trial), ...changes }]);
}

function reject(reason) {
  if (reason) return editCurrent({ keep: false, reason });
  if (edits.of(current.trial).keep === false) return; // it keeps the reason that it was given
  // Where mep rejected the trial, its own rejection holds again.
  editCurrent(current.reason ? { keep: null } : { keep: false, reason: contents.byEye });
}

function setOnset(ms) {
  const onset = Number(clamp(ms, ...contents.onsetLimitsMs).toFixed(3));
  editCurrent({ latency_ms: onset === current.latency ? null : onset });
}

/** Move by a sample, 0.1 ms at least. A trial without an onset first gets the usual one. */
function moveOnset(direction, isLarge) {
  const { latency } = stateOf(current);
  const stepMs = isLarge ? 1 : clamp(1000 / muscles[0].sfreq, 0.1, 0.5);
  if (latency !== null) return setOnset(latency + direction * stepMs);
  const known = trials.map((trial) => trial.latency).filter((ms) => ms !== null);
  setOnset(known.sort((a, b) => a - b)[known.length >> 1] ?? contents.windowMs[0]);
}

function save() {
  const page = location.pathname
    .split("/")
    .pop()
    .replace(/\.html?$/i, "");
  const name = `${decodeURIComponent(page.replace(/%(?![0-9a-f]{2})/gi, "%25"))}-edits.csv`;
  const csv = edits.csv();
  const mark = /[^\x00-\x7f]/.test(csv) ? "\ufeff" : ""; // without it, Excel misreads UTF-8
  const href = URL.createObjectURL(new Blob([mark, csv], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  edits.markSaved();
  tell(
    `The edits went to your downloads as ${name}. Run mep again as before, with --edits and that file.`,
  );
}

function load(bytes) {
  try {
    const loaded = parseEdits(bytes, trialsByNumber);
    edits.change(loaded);
    if (loaded.length === edits.byTrial.size) edits.markSaved();
    tell(`Loaded the edits of ${counted(loaded.length, "trial")}. Undo takes them back.`);
  } catch (error) {
    tell(`Nothing was loaded from that file: ${error.message}.`, true);
  }
}

function travel(trial, nothing) {
  if (trial === undefined) tell(nothing);
  goTo(trialsByNumber.get(trial));
}

// review.html names one of these for each button, and gives its keys.
const actions = {
  previous: () => step(-1),
  next: () => step(1),
  rowUp: () => step(-overview.nColumns),
  rowDown: () => step(overview.nColumns),
  typeTrial: () => element("go").focus(),
  typeReason: () => element("reason").focus(),
  keep() {
    editCurrent({ keep: current.reason ? true : null, reason: "" });
    if (current.rejectedLater)
      tell("A command after mep rejected this trial, which no edit can undo.", true);
  },
  reject: ({ reason }) => reject(reason),
  earlier: (_, event) => moveOnset(-1, event.shiftKey),
  later: (_, event) => moveOnset(1, event.shiftKey),
  undo: (_, event) =>
    event.shiftKey ? actions.redo() : travel(edits.undo(), "There is nothing to undo."),
  redo: () => travel(edits.redo(), "There is nothing to redo."),
  reset(_, event) {
    edits.change((event.shiftKey ? [...edits.byTrial.keys()] : [current.trial]).map(noEdit));
    if (event.shiftKey) tell("All edits were dropped. Undo brings them back.");
  },
  toggle: ({ view: name }) => (view[name] = !view[name]),
  magnify: () => (view.magnified = { 1: 4, 4: 16, 16: 1 }[view.magnified]),
  load: () => element("file").click(),
  save,
};

if (muscles.length === 1) element("other-muscles").remove();
const actionOfKey = new Map();
for (const control of document.querySelectorAll("[data-action]")) {
  const act = (event) => perform(() => actions[control.dataset.action](control.dataset, event));
  control.addEventListener("click", act);
  for (const key of control.dataset.keys.split(" ")) actionOfKey.set(key, act);
}

document.addEventListener("keydown", (event) => {
  if (event.target.matches("input") || event.altKey) return;
  // On a keyboard without Latin letters, a key counts by its place.
  const key = /^[\x20-\x7e]+$/.test(event.key) ? event.key : event.code.replace("Key", "");
  const act = actionOfKey.get((event.ctrlKey || event.metaKey ? "mod+" : "") + key.toLowerCase());
  if (!act) return;
  event.preventDefault();
  act(event);
});

/** Let Enter hand a field's text to an action, and Escape drop it. */
function onEnter(field, action) {
  field.addEventListener("keydown", (event) => {
    if (event.isComposing || !["Enter", "Escape"].includes(event.key)) return;
    const text = field.value.trim();
    field.value = "";
    field.blur();
    if (event.key === "Enter" && text) perform(() => action(text));
  });
}

onEnter(element("reason"), reject);
onEnter(element("go"), (text) => {
  if (!trialsByNumber.has(Number(text))) tell(`There is no trial ${text} on this page.`, true);
  goTo(trialsByNumber.get(Number(text)));
});

element("sweep").addEventListener("click", (event) => {
  const ms = responsePanel?.msAt(event.offsetX);
  const [earliest, latest] = contents.onsetLimitsMs;
  if (!responsePanel || event.offsetX < responsePanel.left) return;
  perform(() => {
    if (ms >= earliest && ms <= latest) setOnset(Math.round(10 * ms) / 10);
    else tell(`An onset lies from ${earliest} ms to the end of the window, at ${latest} ms.`);
  });
});

element("scroller").addEventListener("click", (event) => {
  const { left, top } = element("overview").getBoundingClientRect();
  const [x, y] = [event.clientX - left, event.clientY - top];
  if (x < element("scroller").clientWidth) perform(() => goTo(order()[overview.placeAt(x, y)]));
});
element("scroller").addEventListener("scroll", drawOverview);

element("file").addEventListener("change", async ({ target }) => {
  const bytes = await target.files[0].arrayBuffer();
  target.value = ""; // so that the same file can be chosen again
  target.blur();
  perform(() => load(bytes));
});

// Two tabs of one recording share their edits, so that neither overwrites the other's.
addEventListener("storage", (event) => event.key === edits.key && perform(() => edits.recall()));
addEventListener(
  "beforeunload",
  (event) => edits.unsaved && !edits.isStored && event.preventDefault(),
);
new ResizeObserver(show).observe(element("sweep"));
tell(edits.undos.length ? "This browser has kept the earlier edits of these sweeps." : "");
show();
