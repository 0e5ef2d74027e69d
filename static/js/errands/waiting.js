// Repeats this page's own request until its errand has ended, and then makes it in earnest.
import { byId, wait } from "../page.js";

const [card, step] = [byId("errand"), byId("errand-step")];
const [bar, form] = [card.querySelector("progress"), card.querySelector("form")];

async function look() {
  const options = { headers: { "X-Eupnea-Progress": "1" }, redirect: "manual" };
  if (form) Object.assign(options, { method: "POST", body: new FormData(form) });
  const response = await fetch(location.href, options).catch(() => null);
  if (!response || [429, 502, 503, 504].includes(response.status)) {
    return { pending: true, step: card.dataset.away, progress: null };
  }
  // Any other answer is one for the person to see.
  return response.json().catch(() => ({}));
}

// A download leaves this page on screen, and a patient's has no menu.
byId("errand-back").hidden = history.length < 2;
byId("errand-back").querySelector("button").addEventListener("click", () => history.back());
// So that the way back is one step after a change of language too.
for (const link of document.querySelectorAll("a[hreflang]")) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    location.replace(link.href);
  });
}

let errand;
for (let round = 0; (errand = await look()).pending; round++) {
  step.textContent = errand.step;
  if (errand.progress === null) bar.removeAttribute("value");
  else bar.value = errand.progress;
  await wait(round < 20 ? 400 : 2000);
}
if (errand.state === "done") {
  document.title = card.querySelector("h1").textContent = card.dataset.ready;
  step.textContent = card.dataset.done;
  bar.value = 1;
  byId("errand-note").hidden = true;
}
if (form) HTMLFormElement.prototype.submit.call(form);
else location.reload();
