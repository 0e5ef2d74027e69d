// The signals of one window, on one time axis, with the events shaded.

import { band, colour, draw, plain } from "../plots.js";
import { clockAxis, knownAxis } from "./axes.js";
import { endOf, isBreathing, isDoubtful, isSame, touches } from "./findings.js";
import { apneaMinutes, machineStretch, notAnalysed } from "./overview.js";
import { MARGIN, plotWidth } from "./pointer.js";

const PIXELS = { airflow: 120, airflow2: 80, thorax: 66, abdomen: 66, spo2: 110, pulse: 60, position: 36 };
const BETWEEN_PIXELS = 12;
const LABEL_PIXELS = 16;
const MACHINE_PIXELS = 24;
// Past these, labels run into each other and shapes are slow to draw.
const PIXELS_A_LABEL = 18;
const MAX_LABELLED = 40;
const MAX_SHAPES = 400;
const PULSE_SETTLING_SECONDS = 20;
const PIXELS_A_POSITION = 12;

const positionNames = (night) => [...new Set(night.positions.map(([, name]) => name))];
const pixelsOf = (night, role) => Math.max(PIXELS[role], role === "position" ? PIXELS_A_POSITION * positionNames(night).length : 0);

/** A row for each position's name, in place of the device's codes. */
function byName(night, values) {
  const names = positionNames(night);
  const nameOf = (value) => night.positions.find(([code]) => value !== null && Math.abs(code - value) < 0.051)?.[1];
  const text = values.map(nameOf);
  return {
    axis: { range: [-0.5, names.length - 0.5], tickvals: [...names.keys()], ticktext: names, showticklabels: true, showgrid: true },
    trace: { y: text.map((name) => (name ? names.indexOf(name) : null)), text, hovertemplate: "%{text}<extra></extra>" },
  };
}

function layOut(night) {
  const roles = Object.keys(PIXELS).filter((role) => role in night.channels);
  const stretch = roles.length < 3 ? 1.5 : 1;
  const above = LABEL_PIXELS + (night.machine_events ? MACHINE_PIXELS : 0);
  const total = roles.reduce((sum, role) => sum + stretch * pixelsOf(night, role) + BETWEEN_PIXELS, above);
  let top = total - above;
  const domains = { machine: [top / total, 1 - LABEL_PIXELS / total] };
  for (const role of roles) {
    domains[role] = [(top - stretch * pixelsOf(night, role)) / total, top / total];
    top -= stretch * pixelsOf(night, role) + BETWEEN_PIXELS;
  }
  return { roles, domains, total };
}

/** The values that may set an axis. A false reading is drawn, but runs off its lane. */
function usableValues(night, role, { x, y }) {
  if (role !== "spo2" && role !== "pulse") return y;
  const after = role === "pulse" ? PULSE_SETTLING_SECONDS : 0;
  const faults = night.unusable.filter((one) => one.role === "spo2" && one.start <= x.at(-1) && one.end + after >= x[0]);
  const usable = y.filter((value, index) => value !== null && !faults.some((one) => one.start <= x[index] && x[index] < one.end + after));
  return usable.length ? usable : y;
}

function valueRange(role, values) {
  const known = values.filter((value) => value !== null);
  if (!known.length) return role === "spo2" ? [85, 101] : [0, 1];
  const lowest = known.reduce((a, b) => Math.min(a, b));
  const highest = known.reduce((a, b) => Math.max(a, b));
  // A fixed least range keeps a one-point wobble from looking like a desaturation.
  if (role === "spo2") return [Math.min(lowest - 2, 86), 101];
  const room = role === "pulse" ? 6 : 0.06 * (highest - lowest) || 1;
  return [lowest - room, highest + room];
}

function listShapes({ night, range, selected }, domains, pixels) {
  const within = ([start, end]) => start <= range[1] && end >= range[0];
  const clipped = (start, end, look) => band(Math.max(start, range[0]), Math.min(end, range[1]), look);
  const rowOf = (role) => (domains[role] ? { y0: domains[role][0], y1: domains[role][1] } : {});
  const findings = [...night.events, ...night.near_misses].filter((one) => touches(one, range));
  const below = findings.filter((one) => one.kind === "desaturation").length;
  const isFew = findings.length <= MAX_LABELLED;
  const labelled = isFew && Math.max(below, findings.length - below) <= pixels / PIXELS_A_LABEL;
  const label = (text, textposition = "top center") =>
    labelled ? { label: { text, textposition, padding: 1, font: { size: 11 } } } : {};
  const shapes = findings.filter((one) => isFew || !one.reason).slice(0, MAX_SHAPES).map((one) => {
    const linked = one.kind === "desaturation" && one.start === selected?.desaturation_start;
    const outline = isSame(one, selected) || linked ? { line: { width: 2, color: colour("ink") } } : {};
    const letters = ((one.origin?.[0] ?? "") + (one.kind?.[0] ?? "?")).toUpperCase();
    const look = one.reason
      ? { line: { width: 1, dash: "dash", color: colour("field") }, ...label(one.plausible ? "?" : "") }
      : isDoubtful(one)
        ? { fillcolor: `${colour(one.kind)}12`, line: { width: 1, dash: "dot", color: colour(one.kind) }, ...label(`${letters}?`) }
        : isBreathing(one)
          ? { fillcolor: `${colour(one.kind)}2e`, ...label(letters) }
          : { fillcolor: `${colour(one.kind)}38`, ...rowOf("spo2"), ...label(`−${Math.round(one.spo2_change)}`, "bottom center") };
    return band(one.start, endOf(one), { ...look, ...outline });
  });
  for (const { start, end, role, fault } of night.unusable.filter((one) => within([one.start, one.end])).slice(0, MAX_SHAPES)) {
    const text = fault === "marked" ? "artefact" : fault === "lock-on" ? fault : fault.replace("-", " ");
    shapes.push(clipped(start, end, { fillcolor: "#77848b44", ...rowOf(role), ...label(text) }));
  }
  for (const [start, end] of notAnalysed(night).filter(within)) {
    shapes.push(clipped(start, end, { fillcolor: "#77848b55", ...label(night.on_pap.some(([from, to]) => from < end && to > start) ? "on PAP, scored apart" : "not analysed") }));
  }
  for (const [start, end] of night.has_breathing ? [] : apneaMinutes(night).filter(within)) {
    const text = { text: "apnea minutes", font: { size: 11 } };
    const named = (end - start) / (range[1] - range[0]) > 0.1 ? { label: text } : {};
    shapes.push(clipped(start, end, { fillcolor: `${colour("apnea")}44`, y0: domains.spo2[1], ...named }));
  }
  for (const [start, end] of night.marked_awake.filter(within)) {
    shapes.push(clipped(start, end, { fillcolor: "#77848b55", ...label("awake") }));
  }
  for (const one of (night.machine_events ?? []).filter((one) => within(machineStretch(one))).slice(0, MAX_SHAPES)) {
    const look = { name: "machine", fillcolor: `${colour("ink")}30`, ...rowOf("machine"), ...label(one.letters, "middle center") };
    shapes.push(clipped(...machineStretch(one), look));
  }
  return shapes;
}

export function drawDetail(target, view, signals) {
  const { night, range } = view;
  const { roles, domains, total } = layOut(night);
  const layout = {
    height: total + MARGIN.t + MARGIN.b,
    margin: MARGIN,
    hovermode: "closest",
    xaxis: clockAxis(target, night, range, { anchor: "free", position: 0 }),
    shapes: listShapes(view, domains, plotWidth(target)),
    annotations: [],
  };
  const nameLane = (name, [bottom, top]) => layout.annotations.push({
    text: name.replace(" ", "<br>"), showarrow: false, align: "left", xanchor: "left", xshift: -MARGIN.l,
    xref: "paper", x: 0, yref: "paper", y: (bottom + top) / 2, yanchor: "middle",
  });
  if (night.machine_events) nameLane("Machine", domains.machine);
  const traces = roles.map((role, index) => {
    const { name, unit } = night.channels[role];
    const suffix = index ? index + 1 : "";
    const numbered = ["spo2", "pulse"].includes(role);
    const named = role === "position" && night.positions.length ? byName(night, signals[role].y) : null;
    layout[`yaxis${suffix}`] = knownAxis({
      domain: domains[role], range: valueRange(role, usableValues(night, role, signals[role])),
      showticklabels: numbered, showgrid: numbered, nticks: 4, tickfont: { size: 10 }, ...named?.axis,
    });
    if (!named) nameLane(name, domains[role]);
    return {
      x: signals[role].x, y: signals[role].y, name: role, yaxis: `y${suffix}`, mode: "lines",
      line: { width: 1.2, color: colour(role === "spo2" ? "accent" : "ink"), simplify: false },
      hovertemplate: `%{y:.4~r} ${plain(unit)}<extra></extra>`,
      ...named?.trace,
    };
  });
  return draw(target, traces, layout);
}
