// Events, and the falls in breathing that were passed over.

import { clockTime } from "../time.js";

export const endOf = (finding) => finding.start + finding.duration;
export const isBreathing = (finding) => finding?.kind === "apnea" || finding?.kind === "hypopnea";
export const isSame = (a, b) => a?.start === b?.start && a?.kind === b?.kind;
export const touches = (finding, [start, end]) => finding.start <= end && endOf(finding) >= start;

/** A doubtful event, or a near miss that a careful scorer might count. */
export const isDoubtful = (finding) => finding.confidence === "doubtful" || Boolean(finding.plausible);

export function nameOf(finding) {
  const name = finding.reason ? "rejected candidate" : `${finding.origin ?? ""} ${finding.kind}`.trim();
  return name[0].toUpperCase() + name.slice(1);
}

/** What the keys step through. */
export const mainEvents = (night) =>
  night.events.filter((event) => isBreathing(event) === night.has_breathing);

export function explain(night, finding) {
  const when = `${clockTime(night, finding.start)}, ${finding.duration.toFixed(1)} s`;
  const sentences = [`${nameOf(finding)} at ${when}.`];
  if (finding.reason) sentences.push(night.reasons[finding.reason]);
  if (finding.by_reviewer) sentences.push("Decided by a reviewer.");
  else if (finding.confidence) sentences.push(isDoubtful(finding) ? "It is uncertain, so the low end of the range leaves it out." : "It is sure.");
  if (finding.plausible) sentences.push("A careful scorer might count it, so the high end of the range does.");
  if (finding.origin_doubtful) sentences.push("The belts leave its origin uncertain.");
  if (finding.flow_drop_percent !== null) {
    const baseline = finding.flow_baseline && Number(finding.flow_baseline.toPrecision(3));
    sentences.push(
      `Breathing fell by ${finding.flow_drop_percent.toFixed(0)}%` +
        (baseline ? ` from a baseline of ${baseline}` : "") +
        (finding.sensor ? ` (${night.sensors[finding.sensor]}).` : "."),
    );
  }
  if (finding.spo2_change !== null) {
    const nadir = finding.spo2_nadir === null ? "" : `, to ${finding.spo2_nadir.toFixed(0)}%`;
    sentences.push(`SpO2 fell by ${Number(finding.spo2_change.toFixed(1))} points${nadir}.`);
  } else if (finding.kind === "apnea") {
    sentences.push("No desaturation is linked to it, and an apnea needs none.");
  }
  if (finding.kind === "hypopnea" && !finding.witnesses.includes("arousal")) sentences.push(`The rule asks for ${night.rule} points.`);
  const witnesses = finding.witnesses.map((name) => night.witnesses[name].replace(/^[A-Z](?![a-z]O)/, (first) => first.toLowerCase()));
  if (witnesses.length) sentences.push(`Evidence: ${witnesses.join("; ")}.`);
  return sentences.join(" ");
}
