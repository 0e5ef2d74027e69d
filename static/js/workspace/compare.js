// Two scorings, one above the other. Each disagreement is walked as an uncertain event is.

import { byId, element } from "../page.js";
import { clockTime } from "../time.js";
import { listActions } from "./actions.js";
import { attempting, bind } from "./keys.js";
import { labelLanes, layOut } from "./lanes.js";
import { counted, describe, endOf, overlaps } from "./marks.js";
import { drawOverview } from "./overview.js";
import { watchSize } from "./paint.js";
import { put } from "./panel.js";
import { Sheet } from "./sheet.js";
import { drawTraces } from "./traces.js";
import { View } from "./view.js";

const READING =
  /^(nextDoubt|previousDoubt|forward|back|first|last|window|channel(Up|Down)|gain|shift|keys)/;

const start = JSON.parse(byId("start").textContent);
const sheet = new Sheet(start.night);
sheet.hear({ conflicts: {}, lapsed: {}, evidence: {}, others: [] });
// For the tests.
export const view = new View(sheet, start);
const [traces, overview] = [byId("traces"), byId("night")];
const [size, overviewSize] = [traces, overview].map((canvas) => watchSize(canvas, redraw));
let frame = null;

function showSelection() {
  const { night, selected } = view;
  const place = sheet.doubts.indexOf(selected);
  put("doubts-left", counted(sheet.doubts.length, "disagreement"));
  put("selected", place < 0 ? "Nothing is selected" : `Disagreement ${place + 1}`);
  const lines = (place < 0 ? [] : night.scorings).map((events, row) => {
    const own = events.filter(
      (one) => one.differs && overlaps(one, selected.start, endOf(selected)),
    );
    return `${row ? "Lower" : "Upper"}: ${own.map((one) => describe(night, one)).join("; ") || "no event of its own"}`;
  });
  if (byId("witnesses").textContent !== lines.join("")) {
    byId("witnesses").replaceChildren(...lines.map((line) => element("li", {}, line)));
  }
}

function draw() {
  frame = null;
  const { night, range } = view;
  const lanes = layOut(view, size.height);
  labelLanes(view, lanes);
  drawTraces(traces, size, view, lanes);
  drawOverview(overview, overviewSize, view);
  const [left, right] = range.map((at) => Math.min((100 * at) / night.duration, 100));
  Object.assign(byId("frame").style, { left: `${left}%`, width: `${right - left}%` });
  put("window", range.map((at) => clockTime(night, Math.min(at, night.duration))).join(" to "));
  put("message", view.message.text);
  showSelection();
  byId("signals").ariaBusy = String(!view.signals.has(range));
}

function redraw() {
  if (frame === null) frame = requestAnimationFrame(draw);
}

const dialogs = { keys: () => byId("keys-dialog").showModal() };
const asDisagreement = (text) => text.replace("uncertain event", "disagreement");
const groups = Object.entries(listActions(view, null, null, dialogs))
  .map(([title, rows]) => [
    asDisagreement(title).replace("The draft", "Help"),
    rows.filter(([name]) => READING.test(name)).map((row) => row.with(2, asDisagreement(row[2]))),
  ])
  .filter(([, rows]) => rows.length);
bind(Object.fromEntries(groups), attempting(view));
overview.addEventListener("pointerdown", ({ offsetX }) => {
  view.goTo((offsetX / overviewSize.width) * view.night.duration - view.width / 2);
});
view.addEventListener("change", redraw);
view.goTo(sheet.get("analysed").start);
view.say(
  sheet.doubts.length ? "Press J for the first disagreement." : "The two have the same events.",
);
