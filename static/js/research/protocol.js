// The timer: 3 calm minutes, and then 8 breath holds, each followed by 2 minutes.

import { byId, element } from "../page.js";
import { retry } from "../intake/transfer.js";

const CALM_SECONDS = 180;
const REST_SECONDS = 120;
const HOLDS = 8;
const WARNING_SECONDS = 30;
const LEAST_HOLD_SECONDS = 10;

let began, ticking, restUntil, holdingSince;
let entries = [];
let saving = Promise.resolve();

const now = () => (Date.now() - began) / 1000;
const holdsBegun = () => entries.filter((entry) => entry.kind === "hold").length;
const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

function write(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

function note(kind) {
  const seconds = Math.round(10 * now()) / 10;
  entries.push({ kind, seconds });
  byId("log").append(element("li", {}, `${seconds.toFixed(0)} s: ${kind}`));
  // The local clock, as an oximeter would have it.
  const local = new Date(began - 60_000 * began.getTimezoneOffset()).toISOString().slice(0, -1);
  const log = { began: local, entries: [...entries] };
  const say = (text) => write("saving", text);
  saving = saving
    .then(() => retry(byId("protocol").dataset.log, log, undefined, say))
    .then(() => say("The log is saved."), (error) => say(`The log is not saved. ${error.message}`));
}

function end(kind) {
  note(kind);
  clearInterval(ticking);
  ticking = null;
  for (const button of byId("running").querySelectorAll("button")) button.disabled = true;
  write("instruction", `${kind === "stopped" ? "Stopped" : "Done"}. Breathe as you like.`);
}

function tick() {
  const left = restUntil - now();
  const holding = holdingSince !== null;
  write("hold", holding ? "Breathing again" : "The hold has begun");
  byId("hold").disabled = !holding && left > 0;
  write("timer", clock(holding ? now() - holdingSince : Math.max(Math.ceil(left), 0)));
  const next = `hold ${holdsBegun() + 1} of ${HOLDS}`;
  if (holding) {
    const enough = now() - holdingSince >= LEAST_HOLD_SECONDS;
    write("instruction", enough ? "10 seconds have passed. Breathe when you need to." : "Hold");
  } else if (holdsBegun() === HOLDS) {
    if (left <= 0) end("finished");
    else write("instruction", "Breathe calmly to the end");
  } else if (left <= 0) write("instruction", `Breathe out, and begin ${next}`);
  else write("instruction", left <= WARNING_SECONDS ? `Get ready for ${next}` : "Breathe calmly");
}

byId("start").disabled = false;
byId("start").onclick = () => {
  [began, entries, restUntil, holdingSince] = [new Date(), [], CALM_SECONDS, null];
  byId("log").replaceChildren();
  byId("briefing").hidden = true;
  byId("running").hidden = false;
  ticking = setInterval(tick, 200);
  tick();
  byId("stop").focus();
};
byId("hold").onclick = () => {
  note(holdingSince === null ? "hold" : "breathing");
  holdingSince = holdingSince === null ? now() : null;
  restUntil = now() + REST_SECONDS;
  tick();
};
byId("stop").onclick = () => end("stopped");
for (const button of document.querySelectorAll("[data-kind]")) button.onclick = () => note(button.dataset.kind);
addEventListener("beforeunload", (event) => ticking && event.preventDefault());
