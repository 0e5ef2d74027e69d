// The rows of the signal pane, and their labels.

import { byId, element } from "../page.js";

export const RULER_PIXELS = 20;
const STATE_PIXELS = 16;
const SCORING_PIXELS = 26;
const SHARES = { airflow: 3, airflow2: 2, thorax: 2, abdomen: 2, spo2: 2.6, pulse: 1.3, position: 0.7, motion: 0.8, snore: 0.8 };
export const BREATHING_ROLES = ["airflow", "airflow2", "thorax", "abdomen"];
const STAGE_NAMES = { W: "Awake", R: "REM", "?": "Unscored" };

/** Thin rows of stretches, each [start, end, text, whether it stands out]. */
function listStates(night) {
  const named = (stretches, text, isStrong = true) => (stretches ?? []).map(([start, end]) => [start, end, text, isStrong]);
  const states = [];
  if (night.machine_events) {
    states.push(["Machine", night.machine_events.map((one) => [one.start, one.start + Math.max(one.duration, 3), one.letters, true])]);
  }
  if (night.supine) states.push(["Lying", [...named(night.supine, "Supine"), ...named(night.non_supine, "Not supine", false)]]);
  states.push(["Moving", named(night.movement, "Movement")]);
  if (night.stages.length) {
    states.push(["Stage", night.stages.map(({ start, end, stage }) => [start, end, STAGE_NAMES[stage] ?? stage, stage === "W"])]);
  } else if (night.estimated_wake) states.push(["Wake (estimate)", named(night.estimated_wake, "Awake, by an estimate")]);
  return states;
}

export function layOut(view, height) {
  const { roles, night } = view;
  const states = listStates(night);
  const scorings = night.scorings ?? [];
  const room = height - RULER_PIXELS - states.length * STATE_PIXELS - scorings.length * SCORING_PIXELS;
  const shares = roles.reduce((sum, role) => sum + SHARES[role], 0);
  let top = RULER_PIXELS;
  const lane = (pixels, fields) => ({ ...fields, top, height: pixels, bottom: (top += pixels) });
  return [
    ...scorings.map((events, row) => lane(SCORING_PIXELS, { name: row ? "Lower" : "Upper", events })),
    ...roles.map((role) => lane(Math.floor((room * SHARES[role]) / shares), { role, name: night.channels[role].name })),
    ...states.map(([name, stretches]) => lane(STATE_PIXELS, { name, stretches })),
  ];
}

/** The values at the lane's bottom and top. They depend on the night and the gain, never on the window. */
export function scaleOf(view, role) {
  const [low, high] = view.night.channels[role].scale;
  const span = (high - low) / 2 ** (view.layout.gains[role] ?? 0);
  if (role === "spo2") return [Math.max(high - span, 0), high];
  if (role === "motion" || role === "snore") return [low, low + span];
  return [(low + high - span) / 2, (low + high + span) / 2];
}

export function labelLanes(view, lanes) {
  const labels = lanes.map(({ role, name, top, height }) => {
    const label = element("div", { className: role ? "channel" : "state" }, element("span", {}, name));
    Object.assign(label.style, { top: `${top}px`, height: `${height}px` });
    if (!role) return label;
    label.dataset.role = role;
    const gain = view.layout.gains[role] ?? 0;
    const notes = [gain && `×${(2 ** gain).toPrecision(2)}`, role === "spo2" && view.shift && `${Math.round(view.shift)} s early`];
    const button = (action, sign, words) => {
      const made = element("button", { tabIndex: -1, ariaLabel: `${words} gain for ${name}` }, sign);
      made.dataset.do = action;
      return made;
    };
    if (height > 56) label.append(element("span", { className: "gain" }, button("gainDown", "−", "Less"), button("gainUp", "+", "More")));
    label.append(element("small", {}, notes.filter(Boolean).join(", ")));
    label.onclick = () => {
      view.channel = role;
      view.changed();
    };
    return label;
  });
  byId("labels").replaceChildren(...labels);
}
