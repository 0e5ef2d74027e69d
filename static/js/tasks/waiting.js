// Shows a task's progress, and repeats this page's request once the task has ended.

import { byId, wait } from "../page.js";
import { poll } from "./poll.js";

const card = byId("task");
const [step, bar, form] = ["[role=status]", "progress", "form"].map((one) =>
  card.querySelector(one),
);
const back = byId("task-back");

function show(text, share) {
  step.textContent = text;
  if (share === null) bar.removeAttribute("value");
  else bar.value = share;
}

// A download leaves this page on screen, and a patient's has no menu.
function offerTheWayBack() {
  back.hidden = history.length < 2;
  back.querySelector("button").addEventListener("click", () => history.back());
  // So that the way back is one step after a change of language too.
  for (const link of document.querySelectorAll("a[hreflang]")) {
    link.addEventListener("click", (event) => {
      event.preventDefault();
      location.replace(link.href);
    });
  }
}

if (back) offerTheWayBack();
const { status, away, ready, done, next } = card.dataset;
// Without a task, it ended while this page was being made.
const state = await (status ? poll(status, show, away) : wait(500));
if (state === "done" && ready) {
  card.querySelector("h1").textContent = ready;
  document.title = ready;
  show(done, 1);
  byId("task-note").hidden = true;
}
if (form) HTMLFormElement.prototype.submit.call(form);
else if (next) location.replace(next);
else location.reload();
