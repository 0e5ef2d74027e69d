// The reporting screen: stock phrases, a text and a plan that follow the conclusion, and one key to sign.

import { byId } from "../page.js";
import { keepDraft } from "./draft.js";

const form = byId("signing");
const edited = (field) => field.dispatchEvent(new Event("input", { bubbles: true }));
keepDraft(form);

for (const holder of document.querySelectorAll("[data-phrases]")) {
  const [text, choice] = [byId(holder.dataset.phrases), holder.querySelector("select")];
  const add = Object.assign(document.createElement("button"), {
    type: "button",
    textContent: "Add",
  });
  add.ariaLabel = choice.ariaLabel.replace("Stock phrases for", "Add the phrase to");
  add.addEventListener("click", () => {
    if (!choice.value) return;
    text.value = [text.value.trimEnd(), choice.value].filter(Boolean).join(" ");
    choice.value = "";
    edited(text);
    text.focus();
  });
  choice.style.flex = "1 1 0";
  choice.style.minWidth = "0";
  holder.classList.add("inline");
  holder.append(add);
  holder.hidden = false;
}

const [diagnosis, severity] = [byId("id_diagnosis"), byId("id_severity")];
// The arrow keys pass through diagnoses that have no severity.
let lastSeverity = "";
function follow() {
  if (severity.disabled) severity.value = lastSeverity;
  else lastSeverity = severity.value;
  severity.disabled = !diagnosis.dataset.graded.split(" ").includes(diagnosis.value);
  if (severity.disabled) severity.value = "";
  severity.required = !severity.disabled;
}
diagnosis.addEventListener("change", follow);
follow();

// A step that the clinician has chosen stays. Advice on driving is added, and never taken away.
const [adequate, step, treatment, driving, interpretation] = [
  "adequate",
  "next_step",
  "treatment",
  "advises_on_driving",
  "interpretation",
].map((name) => byId(`id_${name}`));
const whatFollows = JSON.parse(byId("what-follows").textContent);
const suggested = () => whatFollows[`${diagnosis.value} ${severity.value} ${adequate.value}`];
const isDrafted = () =>
  Object.values(whatFollows).some((one) => one.interpretation === interpretation.value);
const chosen = new Set(
  [step, treatment].filter((field) => field.value !== suggested()?.[field.name]),
);
const showTreatment = () => {
  treatment.closest(".field").hidden = step.value !== "treat";
};

// The field takes the warning into the draft, so that it outlives a reload.
function warn(isOutdated) {
  byId("outdated").hidden = !isOutdated;
  form.querySelector("[name=outdated]").value = isOutdated ? "yes" : "";
}

function redraft() {
  interpretation.value = suggested()?.interpretation ?? "";
  warn(false);
  edited(interpretation);
}

for (const field of [step, treatment]) field.addEventListener("change", () => chosen.add(field));
for (const field of [diagnosis, severity, adequate]) {
  field.addEventListener("change", () => {
    if (!suggested()) return;
    for (const following of [step, treatment])
      if (!chosen.has(following)) following.value = suggested()[following.name];
    driving.checked ||= suggested().advises_on_driving;
    if (isDrafted()) redraft();
    else warn(Boolean(interpretation.value));
  });
}
byId("redraft").addEventListener("click", redraft);
form.addEventListener("change", showTreatment);
showTreatment();

// The server refuses a press that was meant for the screen before, so the buttons wait as long.
const opened = form.querySelector("[name=opened_at]");
if (opened) {
  const buttons = byId("sign").parentElement.querySelectorAll("button");
  const disable = (disabled) => {
    for (const button of buttons) button.disabled = disabled;
  };
  disable(true);
  setTimeout(disable, 1000 * opened.dataset.seconds, false);
}

// Nothing is signed unseen: not by a key that is held down, nor while the text is out of sight.
let wasSeen = false;
const sight = new IntersectionObserver((entries) => {
  wasSeen ||= entries.some((entry) => entry.isIntersecting);
});
sight.observe(interpretation);
addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  if (event.repeat || byId("sign").disabled) return;
  if (wasSeen) form.requestSubmit(byId("sign"));
  else interpretation.scrollIntoView({ block: "center" });
});
byId("shortcut").hidden = false;
