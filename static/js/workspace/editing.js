// The edits. Each acts at once, on what is selected as it is called.

import {
  counted, describe, endOf, isBreathing, isDesaturation, isLeftOut, isOnSpo2, lengthOf, nameOf, overlaps, tenths,
} from "./marks.js";

const MIN_SECONDS = { apnea: 10, hypopnea: 10, desaturation: 3 };
const MAX_EVENT_SECONDS = 600;
const APNEA_DROP_PERCENT = 90;
const HOW_TO_SELECT = "drag with Shift, or press [ and ] at the cursor";

/** An edit that cannot be made. Its text is for the reviewer. */
export class Refused extends Error {}

export class Editor {
  constructor(view) {
    Object.assign(this, { view, sheet: view.sheet });
  }

  /** The events that would overlap this one. */
  rivals(mark) {
    const isRival = isBreathing(mark) ? isBreathing : isDesaturation(mark) ? isDesaturation : () => false;
    return this.sheet.marks.filter(
      (other) => other.key !== mark.key && isRival(other) && overlaps(other, mark.start, endOf(mark)),
    );
  }

  #checkType({ kind }) {
    const { night } = this.view;
    if (kind === "desaturation" && !night.spo2) throw new Refused("This night has no usable SpO2.");
    if (isBreathing({ kind }) && !night.has_breathing) throw new Refused("This night has no usable breathing signal.");
    if (kind === "hypopnea" && !night.has_hypopneas) throw new Refused("A hypopnea needs SpO2, and this night has too little of it.");
  }

  #check(mark) {
    this.#checkType(mark);
    const least = MIN_SECONDS[mark.kind] ?? 1;
    if (mark.duration < least) throw new Refused(`That is ${lengthOf(Math.max(mark.duration, 0))}, and it must last at least ${least} s.`);
    if (mark.kind in MIN_SECONDS && mark.duration > MAX_EVENT_SECONDS) throw new Refused("An event lasts 10 minutes at most.");
    if (mark.start < 0 || endOf(mark) > this.view.night.duration + 0.1) throw new Refused("That lies outside the recording.");
    const [rival] = this.rivals(mark);
    if (rival && !this.view.isShown(rival)) this.view.showsDesaturations = true;
    if (rival) throw new Refused(`That would overlap another: ${describe(this.view.night, rival)}.`);
  }

  #edit(edits, message) {
    const { stretch } = this.view;
    this.view.noteSeen();
    // A stretch stays selected while the reviewer pages on, so show what became of it.
    if (stretch && !this.view.inSight(stretch)) this.view.reveal(...stretch);
    this.sheet.edit(edits);
    this.view.say(message);
  }

  #put(mark, verb) {
    this.#edit([[mark.key, own(mark)]], `${verb}: ${describe(this.view.night, mark)}.`);
    this.view.select(this.sheet.get(mark.key), { reveal: false });
  }

  /** From times on the axis, where SpO2 may be shifted. */
  placed(mark, [from, to]) {
    const shift = isOnSpo2(mark) ? this.view.shift : 0;
    const end = Math.min(to + shift, Math.floor(this.view.night.duration * 10) / 10);
    const start = tenths(Math.max(from + shift, 0));
    return { ...mark, start, duration: tenths(end - start) };
  }

  add(type, stretch) {
    const mark = this.placed({ origin: null, ...type, key: this.sheet.newKey() }, stretch);
    this.#check(mark);
    this.#put(mark, isLeftOut(mark) ? "Left out" : "Added");
  }

  reshape(mark, stretch) {
    if (mark.kind === "miss") throw new Refused("Give the candidate a type first.");
    const moved = this.placed(mark, stretch);
    this.#check(moved);
    this.#put(moved, "Resized");
  }

  /** Moves the start and the end of what is selected by so many seconds. */
  nudge(start, end) {
    const { selected, stretch } = this.view;
    const [from, to] = stretch ?? this.view.drawnAt(this.#selected());
    if (stretch) this.view.selectStretch(from + start, to + end);
    else this.reshape(selected, [from + start, to + end]);
  }

  #selected() {
    if (!this.view.selected) throw new Refused("Select an event first: click it, or press N.");
    return this.view.selected;
  }

  /** Those with their middle in the selected stretch. */
  inStretch(isWanted) {
    const [from, to] = this.view.stretch;
    return this.sheet.marks.filter((mark) => {
      const middle = this.view.drawnAt(mark)[0] + mark.duration / 2;
      return isWanted(mark) && this.view.isShown(mark) && from <= middle && middle <= to;
    });
  }

  setType(type) {
    const { view } = this;
    this.#checkType(type);
    view.lastType = type;
    const within = view.stretch && this.inStretch(isBreathing);
    if (within?.length) {
      const edits = within.map((mark) => [mark.key, own({ ...mark, ...type })]);
      this.#edit(edits, `Retyped ${counted(within.length, "event")}: ${nameOf(type).toLowerCase()}.`);
      // Or the next stretch would grow from this one, out of sight.
      return view.select(null);
    }
    if (within) return this.add(type, view.stretch);
    if (!view.selected) return view.say(`A drag on a breathing trace now adds: ${nameOf(type).toLowerCase()}.`);
    if (view.selected.kind === "miss") return this.#score(view.selected, type);
    if (!isBreathing(view.selected)) throw new Refused("Select an apnea, a hypopnea or a candidate first.");
    this.#put({ ...view.selected, ...type }, "Retyped");
  }

  /** A near miss is stretched to 10 seconds, and kept off its neighbours, where it must be. */
  #score(miss, type) {
    let mark = { ...miss, ...type };
    if (mark.duration < MIN_SECONDS.apnea || this.rivals(mark).length) {
      const middle = miss.start + miss.duration / 2;
      const others = this.sheet.marks.filter(isBreathing);
      const earliest = Math.max(0, ...others.filter((one) => one.start <= middle).slice(-1).map(endOf));
      const latest = others.find((one) => one.start > middle)?.start ?? this.view.night.duration;
      const room = Math.max(latest - earliest - 0.2, MIN_SECONDS.apnea);
      const duration = tenths(Math.min(Math.max(miss.duration, MIN_SECONDS.apnea), room));
      const start = tenths(Math.max(Math.min(middle - duration / 2, latest - duration - 0.05), earliest + 0.05));
      if (earliest < endOf(miss)) mark = { ...mark, start, duration };
    }
    this.#check(mark);
    this.#put(mark, "Scored");
  }

  accept() {
    const mark = this.#selected();
    if (mark.kind === "miss") {
      const isApnea = this.sheet.evidence(mark).flow_drop_percent >= APNEA_DROP_PERCENT || !this.view.night.has_hypopneas;
      this.#score(mark, { kind: isApnea ? "apnea" : "hypopnea", origin: null });
    } else if (isBreathing(mark)) this.#put(mark, "Accepted");
    else throw new Refused("Only an apnea, a hypopnea or a candidate is accepted.");
  }

  reject(verb = "Rejected") {
    const mark = this.#selected();
    const now = mark.kind === "miss" ? { ...mark, doubtful: false } : null;
    this.#edit([[mark.key, now]], `${verb}: ${describe(this.view.night, mark)}.`);
    this.view.select(null);
  }

  remove({ desaturations = false } = {}) {
    if (!this.view.stretch) return this.reject("Deleted");
    const isWanted = (mark) =>
      isBreathing(mark) || (mark.kind === "miss" && mark.doubtful) ||
      (isDesaturation(mark) && (desaturations || !this.view.night.has_breathing));
    const within = this.inStretch(isWanted);
    if (!within.length) throw new Refused("There is nothing to delete in that stretch. Shift+Delete takes desaturations too.");
    const edits = within.map((mark) => [mark.key, mark.kind === "miss" ? { ...mark, doubtful: false } : null]);
    const misses = within.filter((mark) => mark.kind === "miss").length;
    const rejected = misses ? `, and rejected ${misses} candidate${misses > 1 ? "s" : ""}` : "";
    this.#edit(edits, `Deleted ${counted(within.length - misses, "event")}${rejected}.`);
    this.view.select(null);
  }

  /** A desaturation, wake or artefact, over the selected stretch or event. */
  cover(kind) {
    const { stretch, selected } = this.view;
    if (!stretch && (!selected || kind === "desaturation")) throw new Refused(`Select a stretch first: ${HOW_TO_SELECT}.`);
    this.add({ kind }, stretch ?? this.view.drawnAt(selected));
  }

  /** The analysis begins (0) or finishes (1) at the stretch's edge, or else at the cursor. */
  limit(side) {
    const { stretch, cursor } = this.view;
    const mark = this.sheet.get("analysed");
    const edges = [mark.start, endOf(mark)].with(side, stretch?.[side] ?? cursor);
    this.#analyse(edges, `The analysis now ${side ? "finishes" : "begins"} here.`);
  }

  followDiary() {
    const { in_bed: inBed } = this.view.night;
    if (!inBed) throw new Refused("The patient has sent no diary whose times lie in this recording.");
    this.#analyse(inBed, "The analysis now runs from lights off to getting up, within the time that was scored.");
  }

  #analyse(edges, message) {
    const saved = this.view.night.marks.analysed;
    const [start, end] = edges.map((at) => Math.min(Math.max(tenths(at), saved.start), endOf(saved)));
    if (start >= end) throw new Refused("The analysis must begin before it finishes.");
    this.#edit([["analysed", { ...this.sheet.get("analysed"), start, duration: end - start }]], message);
    this.view.select(null);
  }

  /** "undo" or "redo". The window goes to where it happened. */
  travel(way) {
    const step = this.sheet[way]();
    if (!step) throw new Refused(`There is nothing to ${way}.`);
    const [{ key, before, after }] = step;
    const mark = (after ?? before).now ?? (after ?? before).was;
    this.view.select(step.length === 1 && mark.kind !== "analysed" ? this.sheet.get(key) : null);
    if (!this.view.selected && mark.kind !== "analysed") this.view.reveal(...this.view.drawnAt(mark));
    const what = step.length > 1 ? counted(step.length, "change") : describe(this.view.night, mark);
    this.view.say(`${way === "undo" ? "Undone" : "Redone"}: ${what}.`);
  }

  resolve(keys, keepMine) {
    const edits = new Map();
    for (const key of keys) {
      const { was, now } = this.sheet.changes.get(key);
      edits.set(key, undefined);
      if (!keepMine) continue;
      const isKept = now && now.kind !== "miss";
      const theirs = this.sheet.verdict.conflicts[key];
      if (now?.kind === "analysed") {
        edits.set("analysed", now);
        continue;
      }
      for (const other of theirs) edits.set(other, null);
      if (was && theirs.length && this.sheet.get(keyOf(this.view.night, was))) edits.set(keyOf(this.view.night, was), null);
      if (isKept) edits.set(this.sheet.newKey(), own(now));
    }
    this.#edit([...edits], `Kept ${keepMine ? "yours" : "theirs"}.`);
  }
}

const own = (mark) => ({ ...mark, doubtful: false, by_reviewer: true });
const keyOf = (night, { kind, start, duration }) =>
  Object.keys(night.marks).find((key) => {
    const mark = night.marks[key];
    return mark.kind === kind && mark.start === start && mark.duration === duration;
  });
