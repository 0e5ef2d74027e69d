// The scoring workspace. Keys change the state at once, and the next frame draws it.

import { byId } from "../page.js";
import { listActions } from "./actions.js";
import { makeDialogs } from "./dialogs.js";
import { Editor } from "./editing.js";
import { Keeper } from "./keeper.js";
import { attempting, bind } from "./keys.js";
import { labelLanes, layOut } from "./lanes.js";
import { List } from "./list.js";
import { drawOverview } from "./overview.js";
import { watchSize } from "./paint.js";
import { put, showPanel } from "./panel.js";
import { listenToPointer } from "./pointer.js";
import { Sheet } from "./sheet.js";
import { drawTraces } from "./traces.js";
import { View } from "./view.js";

const LAYOUT_MILLISECONDS = 300;

const start = JSON.parse(byId("start").textContent);
const sheet = new Sheet(start.night);
const keeper = new Keeper(sheet, start);
// For the tests and the benchmark.
export const view = new View(sheet, start);
const [editor, list, attempt] = [new Editor(view), new List(view), attempting(view)];
const [traces, overview] = [byId("traces"), byId("night")];
const [size, overviewSize] = [traces, overview].map((canvas) => watchSize(canvas, redraw));
let [lanes, frame] = [[], null];

/** Whether any of the values differs from the last time. */
function watcher() {
  let last = [];
  return (...values) => {
    const differs = values.some((value, index) => value !== last[index]);
    last = values;
    return differs;
  };
}
const [lanesChanged, overviewChanged] = [watcher(), watcher()];

function draw() {
  frame = null;
  // First, since it measures the page.
  list.draw();
  if (lanesChanged(size.height, view.night, JSON.stringify(view.layout))) {
    lanes = layOut(view, size.height);
    labelLanes(view, lanes);
  }
  for (const label of byId("labels").children) label.classList.toggle("chosen", label.dataset.role === view.channel);
  drawTraces(traces, size, view, lanes);
  if (overviewChanged(overviewSize.width, sheet.marks, view.seen)) drawOverview(overview, overviewSize, view);
  for (const [id, stretch] of [["frame", view.range], ["stretch-frame", view.stretch]]) {
    const [left, right] = (stretch ?? [0, 0]).map((at) => Math.min((100 * at) / view.night.duration, 100));
    Object.assign(byId(id).style, { left: `${left}%`, width: `${right - left}%`, visibility: stretch ? "" : "hidden" });
  }
  showPanel(view, editor, keeper);
  byId("signals").ariaBusy = String(!view.signals.has(view.range));
}

function redraw() {
  frame ??= requestAnimationFrame(draw);
}

function tellOfVersion() {
  const { version, saved_by: name } = view.night;
  const what = name ? `${name} saved version ${version}.` : `The night was scored again, as version ${version}.`;
  put("version", String(version));
  view.say(what + (sheet.changes.size ? " Your edits are replayed on top of it." : ""));
  put("news", view.message.text).hidden = false;
}

for (const source of [sheet, view, keeper]) source.addEventListener("change", redraw);
view.addEventListener("seen", ({ detail }) => keeper.saw(detail));
keeper.addEventListener("answer", ({ detail: { night, seen } }) => {
  if (seen) view.addSeen(seen);
  if (!night) return;
  view.takeNight();
  view.goTo(view.start);
  tellOfVersion();
});
let layoutTimer = null;
view.addEventListener("layout", () => {
  clearTimeout(layoutTimer);
  // If this fails, the next change sends the whole layout again.
  layoutTimer = setTimeout(() => keeper.post(byId("main").dataset.layout, view.layout).catch(() => {}), LAYOUT_MILLISECONDS);
});
bind(listActions(view, editor, list, makeDialogs(view, keeper)), attempt);
listenToPointer(view, editor, attempt, () => lanes);

view.addSeen(start.draft.seen);
view.cursor = view.width / 2;
view.goTo(keeper.rememberPlace(() => view.start) ?? start.place ?? sheet.get("analysed").start);
if (start.is_replayed) tellOfVersion();
else if (sheet.changes.size) view.say("Your draft is as you left it.");
else view.say(sheet.doubts.length ? "Press J for the first uncertain event, or ? for all keys." : "Press → to page through the night, or ? for all keys.");
if (sheet.verdict.others.length && !sheet.changes.size) byId("colleague-dialog").showModal();
