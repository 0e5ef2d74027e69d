// The whole night: SpO2, a row for each kind of event, and the sleep stages.

import { band, colour, draw } from "../plots.js";
import { clockAxis, knownAxis } from "./axes.js";
import { endOf, isDoubtful } from "./findings.js";
import { MARGIN, plotWidth } from "./pointer.js";

const ROW_PIXELS = 16;
const SPO2_PIXELS = 96;
const STAGE_PIXELS = 64;
const STAGES = ["N3", "N2", "N1", "Light", "NREM", "Sleep", "R", "W"];
const USUAL_STAGES = ["N3", "N2", "N1", "R", "W"];
const STAGE_NAMES = { R: "REM", W: "Awake" };

/** As stretches of seconds, with minutes in a row joined. */
export function apneaMinutes(night) {
  const stretches = [];
  (night.apnea_minutes ?? []).forEach((label, minute, labels) => {
    if (label && labels[minute - 1]) stretches.at(-1)[1] += 60;
    else if (label) stretches.push([60 * minute, 60 * minute + 60]);
  });
  return stretches;
}

export const notAnalysed = (night) =>
  [[0, night.analysed[0]], [night.analysed[1], night.duration]].filter(([start, end]) => end > start);

/** A machine stamps some events at their end alone. */
export const machineStretch = ({ start, duration }) => [start - Math.max(3 - duration, 0), start + duration];

/** Each row's name, colour and stretches, and those that are doubtful, which are drawn thin. */
function listRows(night) {
  const stretches = (events) => events.map((e) => [e.start, endOf(e)]);
  const of = (kind) => [false, true].map((doubtful) => stretches(night.events.filter((e) => e.kind === kind && isDoubtful(e) === doubtful)));
  const rows = night.has_breathing
    ? [["Apneas", "apnea", ...of("apnea")], ["Hypopneas", "hypopnea", ...of("hypopnea")]]
    : [["Apnea minutes", "apnea", apneaMinutes(night)]];
  if (night.machine_events) rows.push(["Machine", "ink", night.machine_events.map(machineStretch)]);
  if (night.spo2) rows.push(["Desaturations", "desaturation", ...of("desaturation")]);
  if (night.stays_low.length) rows.push(["SpO2 stays low", "warning-edge", night.stays_low]);
  if (night.on_pap.length) rows.push(["On PAP", "accent", night.on_pap]);
  if (night.movement.length) rows.push(["Movement", "muted", night.movement]);
  if (night.estimated_wake) rows.push(["Wake (estimate)", "warning-edge", night.estimated_wake]);
  if (night.marked_awake.length) rows.push(["Marked awake", "warning-edge", night.marked_awake]);
  const [first, last] = night.analysed;
  const unusable = night.unusable.map((one) => [Math.max(one.start, first), Math.min(one.end, last)]);
  rows.push(["Unusable", "unusable", unusable.filter(([start, end]) => end > start)]);
  return rows;
}

/** A row's boxes as one unbroken line. Plotly would style each piece of a broken one, which is slow. */
function outline(stretches, middle, height, leastSeconds) {
  const [top, bottom] = [middle - height / 2, middle + height / 2];
  return {
    x: stretches.flatMap(([start, end]) => [start, start, ...Array(2).fill(Math.max(end, start + leastSeconds))]),
    y: stretches.flatMap(() => [bottom, top, top, bottom]),
  };
}

export function drawOverview(target, night) {
  const rows = listRows(night);
  const least = (0.7 * night.duration) / plotWidth(target);
  const traces = rows.flatMap(([name, look, ...kinds], row) =>
    kinds.map((stretches, isThin) => ({
      name: name.toLowerCase(),
      ...outline(stretches, row, (isThin ? 4 : 12) / ROW_PIXELS, least),
      mode: "lines",
      line: { width: 0, simplify: false },
      fill: "toself",
      fillcolor: colour(look),
      hoverinfo: "skip",
    })).filter(({ x }, isThin) => x.length || !isThin),
  );
  const heights = [rows.length * ROW_PIXELS, night.stages.length && STAGE_PIXELS, night.spo2 ? SPO2_PIXELS : 0];
  const total = heights[0] + heights[1] + heights[2];
  const [rowsTop, stagesTop] = [heights[0] / total, (heights[0] + heights[1]) / total];
  const layout = {
    height: total + MARGIN.t + MARGIN.b,
    margin: MARGIN,
    xaxis: clockAxis(target, night, [0, night.duration]),
    yaxis: knownAxis({
      domain: [0, rowsTop], range: [rows.length - 0.5, -0.5], showgrid: false, tickfont: { size: 11 },
      tickvals: rows.map((_, row) => row), ticktext: rows.map(([name]) => name),
    }),
    shapes: notAnalysed(night).map(([start, end]) => band(start, end, { fillcolor: "#77848b55" })),
  };
  if (night.spo2) {
    const line = { color: colour("accent"), width: 1 };
    traces.push({ ...night.spo2, yaxis: "y2", mode: "lines", line, hovertemplate: "%{y:.0f}%<extra></extra>" });
    const lowest = Math.min(86, ...night.spo2.y.filter((value) => value !== null));
    layout.yaxis2 = knownAxis({ domain: [stagesTop + 0.03, 1], range: [lowest - 2, 101], title: { text: "SpO2 %" } });
  }
  if (night.stages.length) {
    const held = STAGES.filter((stage) => night.stages.some((run) => run.stage === stage));
    const shown = held.every((stage) => USUAL_STAGES.includes(stage)) ? USUAL_STAGES : held;
    const level = (run) => (shown.includes(run.stage) ? shown.indexOf(run.stage) : null);
    traces.push({
      x: night.stages.flatMap((run) => [run.start, run.end]),
      y: night.stages.flatMap((run) => [level(run), level(run)]),
      yaxis: "y3", mode: "lines", line: { color: colour("ink"), width: 1 }, hoverinfo: "skip",
    });
    layout.yaxis3 = knownAxis({
      domain: [rowsTop + 0.02, stagesTop], range: [-0.5, shown.length - 0.5], tickfont: { size: 10 },
      tickvals: [...shown.keys()], ticktext: shown.map((stage) => (stage === "N3" && shown.includes("Light") ? "Deep" : (STAGE_NAMES[stage] ?? stage))),
    });
  }
  return draw(target, traces, layout);
}
