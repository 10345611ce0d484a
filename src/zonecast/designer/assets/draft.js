// The scenario being edited: its history for undo, and its copy in the browser that survives a reload.

import { study } from "zonecast/study.js";

const BLANK = { scenario: { name: "", change: [] }, file: null, version: null, saved: null };
const MOST_STEPS = 200;

/** JSON with keys in order, so that equal scenarios are equal text. */
const canonical = (value) =>
  JSON.stringify(value, (_, part) => (part?.constructor === Object ? Object.fromEntries(Object.entries(part).sort()) : part));

function recall() {
  try {
    // Each tab has its own draft; a new tab starts from the last one used.
    return JSON.parse(sessionStorage.getItem(study.key) ?? localStorage.getItem(study.key)) ?? BLANK;
  } catch {
    return BLANK;
  }
}

export class Draft {
  constructor(onchange) {
    Object.assign(this, { onchange, state: recall(), past: [], future: [], gesture: null });
  }

  get changes() {
    return this.state.scenario.change;
  }

  get unsaved() {
    return canonical(this.state.scenario) !== (this.state.saved ?? canonical(BLANK.scenario));
  }

  /** Whether the scenario had a name when it was last opened or saved, and now has another. */
  get renamed() {
    const before = JSON.parse(this.state.saved ?? "{}").name;
    return Boolean(before) && before.trim() !== this.state.scenario.name.trim();
  }

  /** Edits in a row with the same `gesture`, such as one drag of a slider, undo as one. */
  edit(keys, gesture = null) {
    this.#push({ ...this.state, scenario: JSON.parse(JSON.stringify({ ...this.state.scenario, ...keys })) }, gesture);
  }

  editChange(index, keys, gesture) {
    this.edit({ change: this.changes.with(index, { ...this.changes[index], ...keys }) }, gesture);
  }

  open(opened = {}, file = null, version = null) {
    const scenario = { ...BLANK.scenario, ...opened };
    this.#push({ scenario, file, version, saved: canonical(scenario) });
  }

  /** Record that `scenario` is now in a file, in every step of the history that belongs to the same file. */
  markSaved(scenario, file, version) {
    const before = this.state.file;
    const marked = (state) => (state.file === before ? { ...state, file, version, saved: canonical(scenario) } : state);
    [this.past, this.future] = [this.past.map(marked), this.future.map(marked)];
    this.#show(marked(this.state));
  }

  undo() {
    this.#step(this.past, this.future);
  }

  redo() {
    this.#step(this.future, this.past);
  }

  #step(from, to) {
    if (!from.length) return;
    to.push(this.state);
    this.gesture = null;
    this.#show(from.pop());
  }

  #push(state, gesture = null) {
    if (gesture === null || gesture !== this.gesture) this.past = [...this.past.slice(-MOST_STEPS), this.state];
    Object.assign(this, { future: [], gesture });
    this.#show(state);
  }

  #show(state) {
    this.state = state;
    try {
      for (const storage of [sessionStorage, localStorage]) storage.setItem(study.key, JSON.stringify(state));
    } catch {
      window.onbeforeunload = () => this.unsaved || undefined; // with no storage, a reload must at least ask
    }
    this.onchange();
  }
}
