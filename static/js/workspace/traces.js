// The signals of one window with the marks over them. Plotly is too slow for this: docs/review.md.

import { clockTicks } from "../time.js";
import { BREATHING_ROLES, RULER_PIXELS, scaleOf } from "./lanes.js";
import { endOf, isBreathing, isDesaturation, isLeftOut, lengthOf, lettersOf, lookOf, nameOf } from "./marks.js";
import { colour, fill, freshPen, pattern, write } from "./paint.js";

const PADDING_PIXELS = 4;
const BAND_PIXELS = 7;
// The room that a lane's levels take at its left.
const LEVELS_PIXELS = 28;
const SHADE = "#77848b40";
const INKS = { spo2: "accent", pulse: "severe", thorax: "belt", abdomen: "belt" };

/** The lane in which apneas and hypopneas have their labels. */
export const eventLane = (lanes) => lanes.find((lane) => BREATHING_ROLES.includes(lane.role)) ?? lanes.find((lane) => lane.role);

export function drawTraces(canvas, size, view, lanes) {
  const pen = freshPen(canvas, size);
  const x = (seconds) => ((seconds - view.start) / view.width) * size.width;
  const scene = { pen, x, view, lanes, ...size };
  drawRuler(scene);
  const marks = view.marksInView.filter((mark) => mark.key !== view.dragged?.key);
  if (view.dragged) marks.push(view.dragged);
  drawLeftOut(scene, marks.filter(isLeftOut));
  const events = marks.filter((mark) => !isLeftOut(mark));
  for (const mark of events) drawEvent(scene, mark);
  for (const lane of lanes) (lane.role ? drawChannel : lane.events ? drawScoring : drawStates)(scene, lane);
  for (const mark of events) labelEvent(scene, mark);
  drawSelection(scene);
}

function drawRuler({ pen, x, view, width, height }) {
  fill(pen, colour("page"), 0, 0, width, RULER_PIXELS);
  const { tickvals, ticktext } = clockTicks(view.night, view.range, width);
  tickvals.forEach((at, index) => {
    fill(pen, colour("rule"), Math.round(x(at)), 0, 1, height);
    write(pen, ticktext[index], x(at) + 4, RULER_PIXELS / 2 + 1, colour("muted"));
  });
}

function drawChannel({ pen, x, view, width }, { role, top, bottom, height }) {
  const shift = role === "spo2" ? view.shift : 0;
  const pieces = view.signals.pieces(role, view.range.map((at) => at + shift));
  const [low, high] = scaleOf(view, role);
  const isBreath = BREATHING_ROLES.includes(role);
  // A belt's level drifts, so each window is centred. The gain stays.
  const centre = isBreath ? meanOf(pieces) : 0;
  const perUnit = (height - 2 * PADDING_PIXELS) / (high - low);
  const y = (value) => Math.min(Math.max(bottom - PADDING_PIXELS - (value - centre - low) * perUnit, top + 1), bottom - 1);
  fill(pen, colour("line"), 0, bottom, width, 1);
  if (role === "spo2" || role === "pulse") {
    const step = [1, 2, 5, 10, 20, 50, 100].find((each) => each * perUnit >= 17) ?? 200;
    for (let level = Math.ceil(low / step) * step; level <= high; level += step) {
      fill(pen, colour(role === "spo2" && level === 90 ? "line" : "rule"), 0, Math.round(y(level)), width, 1);
      write(pen, String(level), 3, Math.min(Math.max(y(level), top + 7), bottom - 6), colour("muted"));
    }
  }
  pen.beginPath();
  for (const piece of pieces) trace(pen, piece, (at) => x(at - shift), y);
  pen.strokeStyle = colour(INKS[role] ?? "ink");
  pen.stroke();
  if (role === "spo2") writeReading(pen, pieces, view.cursor + shift, x(view.cursor), top);
}

function meanOf(pieces) {
  let [sum, count] = [0, 0];
  for (const { values, rate } of pieces) {
    let [own, known] = [0, 0];
    for (const value of values) if (value === value) { own += value; known++; }
    // Pieces differ in rate, so each counts by its time.
    sum += own / rate;
    count += known / rate;
  }
  return count ? sum / count : 0;
}

/** Where many samples share a pixel, its lowest and highest are drawn. Missing signal breaks the line. */
function trace(pen, { start, rate, values }, x, y) {
  const [left, perSample] = [x(start), x(start + 1 / rate) - x(start)];
  const bucket = perSample < 0.25 ? Math.floor(1 / perSample) : 1;
  let isDown = false;
  for (let first = 0; first < values.length; first += bucket) {
    let [lowest, highest] = [first, first];
    for (let index = first + 1; index < Math.min(first + bucket, values.length); index++) {
      if (values[index] < values[lowest]) lowest = index;
      if (values[index] > values[highest]) highest = index;
    }
    const [one, other] = lowest < highest ? [lowest, highest] : [highest, lowest];
    if (Number.isNaN(values[one])) {
      isDown = false;
      continue;
    }
    pen[isDown ? "lineTo" : "moveTo"](left + one * perSample, y(values[one]));
    if (other !== one) pen.lineTo(left + other * perSample, y(values[other]));
    isDown = true;
  }
}

function writeReading(pen, pieces, at, x, top) {
  const piece = pieces.findLast(({ start }) => start <= at);
  const value = piece?.values[Math.floor((at - piece.start) * piece.rate)];
  if (value) write(pen, `${Number(value.toFixed(1))}%`, Math.max(x + 4, LEVELS_PIXELS), top + 8, colour("accent"));
}

function drawStates({ pen, x, view, width }, { stretches, top, height, bottom }) {
  fill(pen, colour("line"), 0, bottom, width, 1);
  for (const [start, end, text, isStrong] of stretches) {
    if (end < view.start || start > view.range[1]) continue;
    const [left, right] = [Math.max(x(start), 0), Math.min(x(end), width)];
    fill(pen, colour(isStrong ? "moderate" : "neutral"), left, top + 1, Math.max(right - left - 1, 1), height - 1);
    if (text.length <= 2 || right - left > 6 * text.length) write(pen, text, left + 3, top + height / 2 + 1);
  }
}

/** One of two that are compared. Events that the other has too are pale. */
function drawScoring({ pen, x, view, width }, { events, top, height, bottom }) {
  fill(pen, colour("line"), 0, bottom, width, 1);
  for (const event of events.filter((one) => view.inSight([one.start, endOf(one)]))) {
    const [left, right] = [Math.max(x(event.start), 0), x(endOf(event))];
    fill(pen, colour(lookOf(event)) + (event.differs ? "" : "40"), left, top + 3, Math.max(right - left - 1, 2), height - 5);
    write(pen, lettersOf(event), left + 3, top + height / 2 + 1, event.differs ? "#fff" : colour("ink"));
  }
}

function drawLeftOut({ pen, x, view, lanes, width, height }, marks) {
  const shade = ([start, end], text, covered) => {
    if (end <= view.start || start >= view.range[1] || end <= start) return;
    const [left, right] = [Math.max(x(start), 0), Math.min(x(end), width)];
    for (const lane of covered) fill(pen, SHADE, left, lane.top, right - left, lane.height);
    if (covered.length && right - left > 6 * text.length) write(pen, text, right - 4, covered[0].top + 26, colour("ink"), "right");
  };
  const all = [{ top: RULER_PIXELS, height }];
  const of = (...roles) => lanes.filter((lane) => roles.includes(lane.role));
  const covers = { awake: all, artefact: of(...BREATHING_ROLES), "spo2-artefact": of("spo2") };
  const analysed = view.sheet.get("analysed");
  shade([0, analysed.start], "Not analysed", all);
  shade([endOf(analysed), Infinity], "Not analysed", all);
  for (const { role, start, end, fault } of view.night.unusable) {
    const shift = role === "spo2" ? view.shift : 0;
    shade([start - shift, end - shift], `Unusable: ${fault.replaceAll("-", " ")}`, of(role));
  }
  for (const mark of view.night.left_out) shade(view.drawnAt(mark), `${nameOf(mark)} (saved)`, covers[mark.kind]);
  for (const mark of marks) shade(view.drawnAt(mark), nameOf(mark), covers[mark.kind]);
}

/** Null where its channel is hidden. */
function boxOf({ x, view, lanes }, mark) {
  const lane = isDesaturation(mark) ? lanes.find(({ role }) => role === "spo2") : eventLane(lanes);
  const [left, right] = view.drawnAt(mark).map((at) => Math.round(x(at)));
  return lane && { lane, left, width: Math.max(right - left - 1, 2), top: lane.top + 2, height: lane.height - 3 };
}

function drawEvent(scene, mark) {
  const { pen, view, lanes } = scene;
  const box = boxOf(scene, mark);
  if (!box) return;
  const { left, width, top, height } = box;
  const counts = mark.kind !== "miss" && !view.sheet.lapsed(mark);
  const ink = colour(counts ? lookOf(mark) : "field");
  if (counts) {
    fill(pen, ink + (mark.doubtful ? "14" : "2b"), left, top, width, height);
    fill(pen, pattern(pen, lookOf(mark)), left, top + height - BAND_PIXELS, width, BAND_PIXELS);
    for (const lane of isBreathing(mark) ? lanes : []) {
      if (lane !== box.lane && BREATHING_ROLES.includes(lane.role)) fill(pen, `${ink}12`, left, lane.top, width, lane.height);
    }
  }
  if (mark.kind === "miss" && !mark.doubtful) return fill(pen, colour("line"), left, top + height - 3, width, 3);
  pen.setLineDash(mark.doubtful || !counts ? [4, 3] : []);
  pen.strokeStyle = ink;
  pen.strokeRect(left + 0.5, top + 0.5, width - 1, height - 1);
  pen.setLineDash([]);
}

function labelEvent(scene, mark) {
  const { pen, view } = scene;
  const box = boxOf(scene, mark);
  if (!box || (mark.kind === "miss" && !mark.doubtful)) return;
  const { spo2_change: fall, spo2_nadir: nadir } = view.sheet.evidence(mark);
  const [short, long] = isDesaturation(mark)
    ? fall && mark !== view.dragged ? [`↓${Math.round(fall)}`, ` to ${Math.round(nadir)}%`] : ["D", ""]
    : [(mark.kind === "miss" ? "" : lettersOf(mark)) + (mark.doubtful ? "?" : ""), ` ${Math.round(mark.duration)} s`];
  const text = mark === view.dragged ? `${short} ${lengthOf(mark.duration)}` : box.width > 7 * (short + long).length ? short + long : short;
  const [left, y] = [Math.max(box.left, 0) + 1, isDesaturation(mark) ? box.top + box.height - BAND_PIXELS - 15 : box.top + 1];
  const width = pen.measureText(text).width + 5;
  const isSolid = isBreathing(mark) && !mark.doubtful && !view.sheet.lapsed(mark);
  fill(pen, isSolid ? colour(lookOf(mark)) : "#ffffffd9", left, y, width, 14);
  write(pen, text, left + 2, y + 8, isSolid ? "#fff" : colour("ink"));
  if (view.sheet.lapsed(mark)) fill(pen, colour("ink"), left, y + 7, width, 1);
}

function drawSelection(scene) {
  const { pen, x, view, width, height } = scene;
  const { stretch } = view;
  const selected = view.dragged ?? view.selected;
  const outline = (box, thickness) => {
    Object.assign(pen, { strokeStyle: colour("ink"), lineWidth: thickness });
    if (box) pen.strokeRect(box.left, box.top, box.width, box.height);
    pen.lineWidth = 1;
  };
  if (stretch || selected) {
    const [left, right] = (stretch ?? view.drawnAt(selected)).map((at) => Math.round(Math.min(Math.max(x(at), -2), width + 2)));
    if (stretch) fill(pen, `${colour("accent")}22`, left, 0, right - left, height);
    fill(pen, colour("accent"), left, RULER_PIXELS - 4, right - left, 4);
    for (const edge of [left, right - 1]) fill(pen, colour("accent"), edge, RULER_PIXELS, 1, height);
  }
  if (selected && !isLeftOut(selected)) {
    outline(boxOf(scene, selected), 2.5);
    const { desaturation_start: linked } = view.sheet.evidence(selected);
    const dip = view.marksInView.find((mark) => isDesaturation(mark) && mark.start === linked);
    if (dip) outline(boxOf(scene, dip), 1.5);
  }
  const cursor = Math.round(x(view.cursor));
  fill(pen, `${colour("ink")}55`, cursor, 0, 1, height);
  fill(pen, colour("ink"), cursor - 3, 0, 7, 4);
  if (!view.signals.has(view.range)) {
    write(pen, view.signals.trouble ? `${view.signals.trouble.message} Trying again…` : "Loading the signals…", width / 2, height / 2, colour("ink"), "center");
  }
}
