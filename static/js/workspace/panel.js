// The words around the signals: the figures, the doubts, the evidence and the draft's state.

import { byId, element } from "../page.js";
import { clockTime } from "../time.js";
import { capital, counted, describe, isBreathing, isDesaturation, lengthOf, nameOf } from "./marks.js";

// The scale gives each class a quarter.
const CUT_OFFS = [0, 5, 15, 30, 60];

/** Touches the page only where the text is new, which also spares a screen reader. */
export function put(id, text) {
  const target = byId(id);
  if (target.textContent !== text) target.textContent = text;
  return target;
}

function onScale(index) {
  const part = Math.max(CUT_OFFS.findLastIndex((start) => start <= index), 0);
  return part === 4 ? 100 : 25 * (part + (index - CUT_OFFS[part]) / (CUT_OFFS[part + 1] - CUT_OFFS[part]));
}

export const classOf = ({ classes }) => (classes ? capital([...new Set(classes)].join(" to ")) : "");

function explainDecisive({ kind, needed, severity }, count) {
  const way = kind === "miss" ? `Accepting ${needed} of the ${count} rejected candidates` : `Rejecting ${needed} of the ${count} uncertain events`;
  return `The class is still open. ${way} makes it ${severity}, so J goes to those first.`;
}

function showFigures(view) {
  const { sheet, night } = view;
  const { figures, problem } = sheet.verdict;
  byId("live").classList.toggle("stale", sheet.unsent.size > 0);
  put("index-name", figures?.name ?? "No figures");
  put("index", figures?.index ?? "–");
  put("range", figures?.range && !view.blind ? `Range ${figures.range.join(" to ")}` : "");
  put("others-figures", figures ? `${figures.odi ? `ODI ${figures.odi}, ` : ""}${figures.hours.toFixed(1)} h monitored` : "");
  const { classes } = figures ?? {};
  Object.assign(put("live-class", classes ? classOf(figures) : ""), { className: `badge ${classes?.[1] ?? ""}`, hidden: !classes });
  byId("live-scale").hidden = !classes;
  if (classes) {
    const [low, high] = (figures.range ?? [figures.index, figures.index]).map(onScale);
    Object.assign(byId("live-range").style, { left: `${low}%`, width: `${high - low}%` });
    byId("live-index").style.left = `${onScale(figures.index)}%`;
  }

  const left = sheet.doubts.length;
  const isOpen = classes && classes[0] !== classes[1];
  const isSettled = night.is_graded && figures?.is_settled;
  const isLimited = night.is_graded && classes && !isOpen && !isSettled;
  byId("doubts").hidden = !night.is_graded && !left;
  put("doubts-left", left ? `${counted(left, "uncertain event")} left` : "No uncertain event is left");
  const words = [
    problem,
    isSettled && `The class is settled: ${classes[0]}.${left ? " The uncertain events that are left cannot change it." : ""}`,
    isLimited && "No uncertain event can change the class, but without nasal pressure a scorer may find more hypopneas.",
    isOpen && figures.decisive ? explainDecisive(figures.decisive, sheet.nextDoubts.length) : figures?.reason,
    isOpen && !figures.decisive && left > 0 && "No decision on the uncertain events that are left can move the index itself into another class.",
    isOpen && figures.unwatched && `Breathing paused or fell ${counted(figures.unwatched, "time")} while SpO2 was unusable. The index leaves that out, and no edit can count it.`,
    view.blind && "Time not yet looked at counts as free of events.",
  ];
  put("settled", words.filter(Boolean).join(" ")).classList.toggle("is-settled", Boolean(isSettled && !figures.reason));
}

function evidenceOf(view, mark) {
  const { night, sheet } = view;
  const found = sheet.evidence(mark);
  const drop = Math.max(Math.round(found.flow_drop_percent), 0);
  const details = {
    airflow: drop >= 0 && (drop ? `Breathing fell by ${drop}%` : "Airflow did not fall"),
    desaturation: found.spo2_change && `SpO2 fell by ${Number(found.spo2_change.toFixed(1))}, to ${Math.round(found.spo2_nadir)}%`,
  };
  const witnesses = found.witnesses ?? [];
  return [
    sheet.lapsed(mark) && `Not counted. ${sheet.lapsed(mark)}`,
    found.reason && mark.kind === "miss" && `Not scored: ${night.reasons[found.reason]}`,
    details.airflow,
    details.desaturation || (mark.kind === "hypopnea" && !sheet.unsent.has(mark.key) && "No desaturation is linked to it"),
    ...witnesses.filter((name) => !details[name]).map((name) => night.witnesses[name]),
    found.origin_doubtful && !mark.by_reviewer && "Its origin is uncertain",
    mark.by_reviewer && "Decided by a reviewer",
  ].filter(Boolean);
}

function showSelection(view, editor) {
  const { night, selected, stretch } = view;
  let [title, lines] = ["Nothing is selected", [`A drag on a breathing trace adds: ${nameOf(view.lastType).toLowerCase()}`, "A drag with Shift selects a stretch"]];
  if (stretch) {
    title = `Stretch from ${clockTime(night, stretch[0])}, ${lengthOf(stretch[1] - stretch[0])}`;
    const [events, dips] = [isBreathing, isDesaturation].map((isKind) => editor.inStretch(isKind).length);
    lines = [`${counted(events, "event")} and ${counted(dips, "desaturation")}`, events ? "A type retypes them all" : "A type adds an event here"];
  } else if (selected) {
    title = describe(night, selected) + (selected.doubtful ? ": uncertain" : "");
    lines = evidenceOf(view, selected);
  }
  put("selected", title);
  if (byId("witnesses").textContent !== lines.join("")) byId("witnesses").replaceChildren(...lines.map((line) => element("li", {}, line)));
}

const isSignedOut = (trouble) => [401, 403].includes(trouble?.status);

function explainTrouble({ trouble, hasStorage }) {
  if (trouble.status === 404) return "Stop here: this night was erased, or is no longer open to your clinic. No edit can be saved.";
  const safe = hasStorage ? "Your edits are safe in this browser" : "Keep this tab open: your edits wait in it";
  if (isSignedOut(trouble)) return `You are no longer signed in. ${safe}, and are sent once you are.`;
  return `${trouble.message} ${safe}, and are sent as soon as that works. You can go on.`;
}

function showDraft(view, keeper) {
  const { sheet, night } = view;
  const [edits, unsent, { trouble }] = [sheet.changes.size, sheet.unsent.size, keeper];
  put("kept", unsent ? (trouble ? `${counted(unsent, "edit")} not sent yet` : "Keeping the draft…") : edits ? `Draft kept: ${counted(edits, "edit")}` : "No edits");
  byId("trouble").hidden = !trouble;
  byId("sign-in").hidden = !isSignedOut(trouble);
  put("trouble-text", trouble ? explainTrouble(keeper) : "");
  put("colleagues", sheet.verdict.others.join(" ")).hidden = !sheet.verdict.others.length;

  const { conflicts } = sheet;
  byId("conflicts").hidden = !conflicts.length;
  if (!conflicts.length) return;
  const { now, was } = sheet.changes.get(conflicts[0]);
  const theirs = sheet.verdict.conflicts[conflicts[0]].map((key) => night.marks[key]).filter(Boolean);
  put("conflict-title", `${counted(conflicts.length, "conflict")} with version ${night.version}`);
  put("conflict-mine", now && now.kind !== "miss" ? describe(night, now) : `No event at ${clockTime(night, was.start)}`);
  put("conflict-theirs", theirs.map((mark) => describe(night, mark)).join("; ") || "No event there");
  byId("conflict-all").hidden = conflicts.length < 2;
}

export function showPanel(view, editor, keeper) {
  showFigures(view);
  showSelection(view, editor);
  showDraft(view, keeper);
  const { night, range, message, sheet } = view;
  put("window", range.map((at) => clockTime(night, Math.min(at, night.duration))).join(" to "));
  put("seen", `${view.unseen.seenPercent}% looked at`);
  put("message", message.text).classList.toggle("refusal", Boolean(message.isRefusal));
  const states = { ariaPressed: { shift: view.shift > 0 }, ariaDisabled: { undo: !sheet.done.length, redo: !sheet.undone.length, shift: !night.lag } };
  for (const button of document.querySelectorAll(".bar [data-do]")) {
    const name = button.dataset.do;
    if (name.startsWith("window")) states.ariaPressed[name] = name === `window${view.width}`;
    for (const [state, names] of Object.entries(states)) {
      if (name in names && button[state] !== String(names[name])) button[state] = String(names[name]);
    }
  }
}
