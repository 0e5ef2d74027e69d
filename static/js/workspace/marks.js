// A mark is an event, a near miss or a stretch of time that is left out.

import { clockTime } from "../time.js";

const NAMES = {
  miss: "rejected candidate", awake: "awake", artefact: "breathing artefact", "spo2-artefact": "SpO2 artefact",
  analysed: "analysed time",
};
export const TOLERANCE_SECONDS = 0.02;

export const endOf = (mark) => mark.start + mark.duration;
export const tenths = (seconds) => Math.round(seconds * 10) / 10;
export const isBreathing = (mark) => mark.kind === "apnea" || mark.kind === "hypopnea";
export const isDesaturation = (mark) => mark.kind === "desaturation";
export const isLeftOut = (mark) => ["awake", "artefact", "spo2-artefact"].includes(mark.kind);
export const isOnSpo2 = (mark) => isDesaturation(mark) || mark.kind === "spo2-artefact";
export const overlaps = (mark, start, end) =>
  Math.min(endOf(mark), end) - Math.max(mark.start, start) > TOLERANCE_SECONDS;
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
export const capital = (text) => text[0].toUpperCase() + text.slice(1);

export const nameOf = (mark) => capital(NAMES[mark.kind] ?? `${mark.origin ?? ""} ${mark.kind}`.trim());
export const lettersOf = (mark) => ((mark.origin?.[0] ?? "") + mark.kind[0]).toUpperCase();
/** Names its colour and its pattern. */
export const lookOf = (mark) => (mark.kind === "apnea" && mark.origin) || (isLeftOut(mark) ? "unusable" : mark.kind);

export const lengthOf = (seconds) =>
  seconds < 180 ? `${tenths(seconds)} s` : `${tenths(seconds / 60)} min`;
export const describe = (night, mark) =>
  `${nameOf(mark)} at ${clockTime(night, mark.start)}, ${lengthOf(mark.duration)}`;

/** Sorted and disjoint. */
export function merged(stretches, gap = 0) {
  const joined = [];
  for (const [start, end] of stretches.toSorted((a, b) => a[0] - b[0])) {
    const last = joined.at(-1);
    if (last && start <= last[1] + gap) last[1] = Math.max(last[1], end);
    else joined.push([start, end]);
  }
  return joined;
}

/** Both are merged. */
export function without(stretches, removed) {
  const left = [];
  for (let [start, end] of stretches) {
    for (const [from, to] of removed) {
      if (to <= start || from >= end) continue;
      if (from > start) left.push([start, from]);
      start = to;
    }
    if (start < end) left.push([start, end]);
  }
  return left;
}

export const total = (stretches) => stretches.reduce((sum, [start, end]) => sum + end - start, 0);
