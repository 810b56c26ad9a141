// The edits: their history, their place in the browser's storage, and their CSV file.
// An edit is {trial, keep, reason, latency_ms}, as in mep/edits.py; null leaves what mep found.

const contents = JSON.parse(document.getElementById("contents").textContent);
const COLUMNS = ["trial", "keep", "reason", "latency_ms", "made_for"];
const MOST_UNDOS = 500;

const noEdit = (trial) => ({ trial, keep: null, reason: "", latency_ms: null });

class Edits {
  constructor() {
    this.byTrial = new Map();
    contents.earlierEdits.forEach((edit) => this.#put(edit));
    this.savedCsv = this.csv();
    this.undos = [];
    this.redos = [];
    // A page of an edited table starts from that table's edits, not from an older page's.
    this.key = `tmscli review ${contents.madeFor} ${checksum(this.savedCsv)}`;
    this.recall();
    this.#store();
  }

  of(trial) {
    return this.byTrial.get(trial) ?? noEdit(trial);
  }

  get unsaved() {
    return this.csv() !== this.savedCsv;
  }

  /** Make these edits, as one step that can be undone. */
  change(edits) {
    const changed = edits.filter((edit) => csvRow(edit) !== csvRow(this.of(edit.trial)));
    if (!changed.length) return;
    this.redos = [];
    this.#apply(changed, this.undos);
  }

  /** Each of these two returns the trial that it changed, if there was one. */
  undo() {
    return this.undos.length ? this.#apply(this.undos.pop(), this.redos) : undefined;
  }

  redo() {
    return this.redos.length ? this.#apply(this.redos.pop(), this.undos) : undefined;
  }

  markSaved() {
    this.savedCsv = this.csv();
    this.#store();
  }

  csv() {
    const edits = [...this.byTrial.values()].sort((a, b) => a.trial - b.trial);
    return [COLUMNS.join(), ...edits.map(csvRow), ""].join("\r\n");
  }

  /** Take up what this page, or another tab of it, has left in the browser's storage. */
  recall() {
    try {
      const { edits, savedCsv, undos } = JSON.parse(localStorage.getItem(this.key));
      const byTrial = new Map(edits.map((edit) => [edit.trial, edit]));
      Object.assign(this, { byTrial, savedCsv, undos: [...undos], redos: [] });
    } catch {
      // Nothing is stored, or nothing may be; #store finds out which.
    }
  }

  #apply(edits, history) {
    history.push(edits.map((edit) => this.of(edit.trial)));
    history.splice(0, history.length - MOST_UNDOS);
    edits.forEach((edit) => this.#put(edit));
    this.#store();
    return edits[0].trial;
  }

  #put(edit) {
    if (edit.keep === null && edit.latency_ms === null) this.byTrial.delete(edit.trial);
    else this.byTrial.set(edit.trial, edit);
  }

  #store() {
    const { savedCsv, undos } = this;
    this.isStored = store(this.key, { edits: [...this.byTrial.values()], savedCsv, undos });
  }
}

/** Put a value in the browser's storage, and return whether that is allowed. */
function store(key, value) {
  try {
    localStorage.setItem(key, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

function checksum(text) {
  return [...text].reduce((sum, letter) => (Math.imul(sum, 31) + letter.codePointAt(0)) >>> 0, 0);
}

function csvRow(edit) {
  const cells = [edit.trial, edit.keep, textCell(edit.reason), edit.latency_ms, contents.madeFor];
  return cells.join();
}

/** Text that no spreadsheet runs as a formula, even one that splits lines at semicolons. */
function textCell(text) {
  const cell = text
    .replace(/\p{Cc}/gu, " ")
    .trim()
    .replace(/^[＝＋－＠]/, (sign) => sign.normalize("NFKC"))
    .replace(/;(?=["=+\-@＝＋－＠])/g, "; ")
    .replace(/^(?='*([=+\-@#]|(na|n\/a|nan|null)$))/i, "'"); // tables/cells.py takes this off
  return /[",;|]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
}

/** The edits in a file, as this page or a spreadsheet saved it. Throws if any cannot be used. */
function parseEdits(bytes, trialsByNumber) {
  const [header = [], ...rows] = splitCsv(decodeText(bytes));
  const names = header.map((name) =>
    name
      .toLowerCase()
      .replace(/[\s()]+/g, "_")
      .replace(/_$/, ""),
  );
  if (!names.includes("trial") || !COLUMNS.slice(1, 4).some((name) => names.includes(name))) {
    throw new Error("it needs the column trial, and any of keep, reason and latency_ms");
  }
  const edits = rows.map((cells) =>
    parseEdit((name) => cells[names.indexOf(name)] ?? "", trialsByNumber),
  );
  if (new Set(edits.map((edit) => edit.trial)).size < edits.length) {
    throw new Error("a trial has several rows");
  }
  return edits;
}

function parseEdit(cell, trialsByNumber) {
  if (cell("made_for") && cell("made_for").toLowerCase() !== contents.madeFor) {
    throw new Error("it was made for another recording, other pulses or another muscle");
  }
  const trial = Number(cell("trial"));
  if (!Number.isInteger(trial) || trial < 1 || trial > contents.nPulses) {
    throw new Error(`there is no trial "${cell("trial")}"`);
  }
  const word = cell("keep")
    .toLowerCase()
    .replace(/[.,]0$/, "");
  if (word && !Object.hasOwn(contents.keepWords, word)) {
    throw new Error(`keep is "${cell("keep")}" for trial ${trial}, and not true or false`);
  }
  const reason = cell("reason").replace(/^'(?='*([=+\-@#]|(na|n\/a|nan|null)$))/i, "");
  const keep = word ? contents.keepWords[word] : reason ? false : null;
  const latency = cell("latency_ms") ? Number(cell("latency_ms").replace(",", ".")) : null;
  const [earliest, latest] = contents.onsetLimitsMs;
  if (latency !== null && !(latency >= earliest && latency <= latest)) {
    throw new Error(`the onset of trial ${trial} is not from ${earliest} to ${latest} ms`);
  }
  if (trialsByNumber.get(trial)?.hasSweep === false && (keep || latency !== null)) {
    throw new Error(`trial ${trial} has no sweep to restore or to give an onset`);
  }
  return { trial, keep, reason: keep ? "" : reason, latency_ms: latency };
}

function decodeText(bytes) {
  const encoding = { 0xff: "utf-16le", 0xfe: "utf-16be" }[new Uint8Array(bytes)[0]] ?? "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** The rows that are not blank, split at the first separator in the header. */
function splitCsv(text) {
  const lines = text.replace(/^sep=.\s+/, "");
  const separator = lines.match(/[,;\t]/)?.[0] ?? ",";
  const cell = new RegExp(
    ` *(?:"((?:[^"]|"")*)" *|([^${separator}\r\n]*))(${separator}|\r\n?|\n|$)`,
    "gy",
  );
  const rows = [[]];
  for (const [, quoted, bare, end] of lines.matchAll(cell)) {
    const value = (quoted?.replaceAll('""', '"') ?? bare).trim();
    rows.at(-1).push(/^(na|n\/a|nan|null)$/i.test(value) ? "" : value); // as R writes an empty cell
    if (end !== separator) rows.push([]);
  }
  return rows.filter((cells) => cells.some(Boolean));
}
