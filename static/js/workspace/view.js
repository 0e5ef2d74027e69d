// Where the reviewer is in the night, what is selected, and how the channels are laid out.

import { endOf, isDesaturation, isOnSpo2, merged, total, without } from "./marks.js";
import { Signals } from "./signals.js";

export const ROLES = ["airflow", "airflow2", "thorax", "abdomen", "spo2", "pulse", "position", "motion", "snore"];
// A window that only flickered past was not looked at.
const SEEN_AFTER_MILLISECONDS = 200;
const MIN_UNSEEN_SECONDS = 2;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export class View extends EventTarget {
  start = 0;
  /** Where the keys `[` and `]` act. */
  cursor = 0;
  /** "Next" and "previous" go on from here. */
  anchor = -1;
  selectedKey = null;
  /** Selected time, as [start, end]. */
  stretch = null;
  /** A mark in the middle of a drag. */
  dragged = null;
  /** What a drag on a breathing trace adds. */
  lastType = { kind: "hypopnea", origin: null };
  message = { text: "" };
  #seenTimer = null;

  constructor(sheet, { layout, blind }) {
    super();
    Object.assign(this, { sheet, layout, blind, showsDesaturations: !blind, seen: [] });
    layout.order = [...new Set([...layout.order, ...ROLES])];
    if (!this.night.has_hypopneas) this.lastType = { kind: "apnea", origin: null };
    this.takeNight();
    this.channel = this.roles[0];
    document.addEventListener("visibilitychange", () => this.#watch());
  }

  get night() {
    return this.sheet.night;
  }

  get width() {
    return this.layout.window;
  }

  get range() {
    return [this.start, this.start + this.width];
  }

  get selected() {
    return this.sheet.get(this.selectedKey);
  }

  /** Those that are shown, from the top. */
  get roles() {
    const present = this.layout.order.filter((role) => role in this.night.channels);
    const shown = present.filter((role) => !this.layout.hidden.includes(role));
    return shown.length ? shown : present;
  }

  /** How many seconds early SpO2 is drawn. */
  get shift() {
    return (this.layout.shift_spo2 && this.night.lag) || 0;
  }

  /** A mark's start and end on the time axis. */
  drawnAt(mark) {
    const shift = isOnSpo2(mark) ? this.shift : 0;
    return [mark.start - shift, endOf(mark) - shift];
  }

  isShown(mark) {
    return this.showsDesaturations || !isDesaturation(mark) || mark.by_reviewer;
  }

  get marksInView() {
    return this.sheet.marks.filter((mark) => this.inSight(this.drawnAt(mark)) && this.isShown(mark));
  }

  inSight([from, to]) {
    return from < this.start + this.width && to > this.start;
  }

  get unseen() {
    const monitored = this.sheet.verdict.figures?.monitored ?? [[0, this.night.duration]];
    const left = without(monitored, this.seen);
    return {
      stretches: left.filter(([start, end]) => end - start >= MIN_UNSEEN_SECONDS),
      seenPercent: Math.floor(100 - (100 * total(left)) / total(monitored) + 0.01),
    };
  }

  takeNight() {
    this.addSeen(this.night.seen);
    if (this.signals?.night.signals === this.night.signals) return;
    this.signals = new Signals(this.night);
    this.signals.addEventListener("change", () => {
      this.#watch();
      this.changed();
    });
  }

  addSeen(stretches) {
    this.seen = merged([...this.seen, ...stretches], 0.5);
  }

  changed() {
    this.dispatchEvent(new Event("change"));
  }

  say(text, isRefusal = false) {
    this.message = { text, isRefusal };
    this.changed();
  }

  goTo(start) {
    const moved = clamp(start, 0, Math.max(this.night.duration - this.width, 0)) - this.start;
    this.start += moved;
    this.putCursor(this.cursor + moved);
    // No key may act on an event that is out of sight.
    if (!this.selected || !this.inSight(this.drawnAt(this.selected))) {
      this.selectedKey = null;
      this.anchor = this.start - 0.001;
    }
    this.signals.lookAt(this.range);
    this.#watch();
    this.changed();
  }

  putCursor(at) {
    this.cursor = clamp(at, this.start, Math.min(this.range[1], this.night.duration));
  }

  /** The window moves only if it must. */
  reveal(from, to) {
    const margin = this.width / 10;
    if (from < this.start + margin || to > this.range[1] - 2 * margin) {
      this.goTo(from - Math.max((this.width - (to - from)) * 0.4, margin));
    }
  }

  select(mark, { reveal = true } = {}) {
    this.selectedKey = mark?.key ?? null;
    this.stretch = null;
    if (mark) {
      if (reveal) this.reveal(...this.drawnAt(mark));
      this.anchor = mark.start;
      this.putCursor(this.drawnAt(mark)[0]);
    }
    this.changed();
  }

  selectStretch(from, to) {
    this.selectedKey = null;
    this.stretch = [Math.min(from, to), Math.max(from, to)].map((at) => clamp(at, 0, this.night.duration));
    this.changed();
  }

  setLayout(changes) {
    const middle = this.selected ? this.drawnAt(this.selected)[0] + this.selected.duration / 2 : this.cursor;
    const isZoom = changes.window && changes.window !== this.width;
    Object.assign(this.layout, changes);
    if (!this.roles.includes(this.channel)) this.channel = this.roles[0];
    if (isZoom) {
      this.goTo(middle - this.width / 2);
      this.putCursor(middle);
    }
    this.dispatchEvent(new Event("layout"));
    this.changed();
  }

  #watch() {
    clearTimeout(this.#seenTimer);
    this.#seenTimer = setTimeout(() => this.noteSeen(), SEEN_AFTER_MILLISECONDS);
  }

  noteSeen() {
    if (document.hidden || !this.signals.has(this.range)) return;
    const stretch = [this.start, Math.min(this.range[1], this.night.duration)];
    if (!without([stretch], this.seen).length) return;
    this.addSeen([stretch]);
    this.dispatchEvent(new CustomEvent("seen", { detail: stretch }));
    this.changed();
  }
}
