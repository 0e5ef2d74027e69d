// The signing form: stock phrases, and a plan that follows the conclusion.

import { byId } from "../page.js";

for (const holder of document.querySelectorAll("[data-phrases]")) {
  const [text, choice] = [byId(holder.dataset.phrases), holder.querySelector("select")];
  const add = Object.assign(document.createElement("button"), { type: "button", textContent: "Add" });
  add.ariaLabel = choice.ariaLabel.replace("Stock phrases for", "Add the phrase to");
  add.addEventListener("click", () => {
    if (!choice.value) return;
    text.value = [text.value.trimEnd(), choice.value].filter(Boolean).join(" ");
    choice.value = "";
    text.focus();
  });
  choice.style.flex = "1 1 0";
  choice.style.minWidth = "0";
  holder.classList.add("inline");
  holder.append(add);
  holder.hidden = false;
}

const [diagnosis, severity] = [byId("id_diagnosis"), byId("id_severity")];
function follow() {
  severity.disabled = !diagnosis.dataset.graded.split(" ").includes(diagnosis.value);
  if (severity.disabled) severity.value = "";
  severity.required = !severity.disabled;
}
diagnosis.addEventListener("change", follow);
follow();

// A step that the clinician has chosen stays. Advice on driving is added, and never taken away.
const [adequate, step, driving] = ["adequate", "next_step", "advises_on_driving"].map((name) => byId(`id_${name}`));
const whatFollows = JSON.parse(byId("what-follows").textContent);
const suggested = () => whatFollows[`${diagnosis.value} ${severity.value} ${adequate.value}`];
let isChosen = step.value !== suggested()?.next_step;
step.addEventListener("change", () => (isChosen = true));
for (const field of [diagnosis, severity, adequate]) {
  field.addEventListener("change", () => {
    if (!suggested()) return;
    if (!isChosen) step.value = suggested().next_step;
    driving.checked ||= suggested().advises_on_driving;
  });
}
