// Ties the viewer to the mouse, the keyboard and the buttons. It only reads: edits are the workspace's.

import { byId, element, fetchJson } from "../page.js";
import { mainEvents, touches } from "./findings.js";
import { onPointer } from "./pointer.js";
import { View } from "./view.js";

const KEYS = {
  ArrowLeft: "back", ArrowRight: "forward", "+": "zoomIn", "=": "zoomIn", "-": "zoomOut",
  n: "nextEvent", p: "previousEvent", N: "nextMiss", P: "previousMiss", Escape: "clear",
};
const ordered = (a, b) => [Math.min(a, b), Math.max(a, b)];

function listActions(view) {
  return {
    back: () => view.show(view.middle - view.width / 2),
    forward: () => view.show(view.middle + view.width / 2),
    zoomIn: () => view.show(view.middle, view.width / 2),
    zoomOut: () => view.show(view.middle, view.width * 2),
    nextEvent: () => view.step(mainEvents(view.night), 1),
    previousEvent: () => view.step(mainEvents(view.night), -1),
    nextMiss: () => view.step(view.night.near_misses, 1),
    previousMiss: () => view.step(view.night.near_misses, -1),
    clear: () => view.select(null),
  };
}

function listenToPointer(view) {
  const { night } = view;
  const zoom = (frame) => (from, to, ended) => {
    if (ended) view.show((from + to) / 2, Math.abs(to - from));
    else frame(ordered(from, to));
  };
  onPointer(byId("overview"), () => [0, night.duration], { click: (at) => view.show(at), drag: zoom(view.frameWindow) });
  onPointer(byId("detail"), () => view.range, {
    click: (at) => view.select([...mainEvents(night), ...night.near_misses, ...night.events].find((f) => touches(f, [at, at]))),
    drag: zoom(view.frameDrag),
  });
}

function start(night) {
  const view = new View(night);
  const actions = listActions(view);
  listenToPointer(view);
  for (const button of byId("viewer").querySelectorAll("[data-do]")) button.onclick = actions[button.dataset.do];
  addEventListener("keydown", (event) => {
    const action = actions[KEYS[event.key]];
    if (!action || event.ctrlKey || event.metaKey || event.altKey || event.target.closest("input, select, textarea")) return;
    event.preventDefault();
    action();
  });
  view.open();
}

/** An empty table or plot would read as a night without events. */
function sayWhatIsMissing(error) {
  for (const part of document.querySelectorAll("[data-needs-night]")) {
    const text = `${part.dataset.needsNight} cannot be shown. ${error.message} `;
    const reload = element("a", { href: location.pathname + location.search }, "Reload the page");
    part.replaceWith(element("p", { className: "notice error", role: "alert" }, text, reload));
  }
  for (const button of byId("viewer").querySelectorAll("[data-do]")) button.disabled = true;
  byId("evidence").hidden = true;
  byId("viewer").ariaBusy = "false";
}

// The page has already asked for it, but not so that a refusal comes with its cause.
const askForNight = () => fetchJson(byId("night-data").href);
const night = await askForNight().catch(askForNight).catch((error) => ({ error }));
if (night.error) sayWhatIsMissing(night.error);
else start(night);
