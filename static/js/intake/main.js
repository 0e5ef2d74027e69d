// Takes over the upload form. Each patient's files go up as one batch.

import { byId, element, wait } from "../page.js";
import { poll } from "../tasks/poll.js";
import { sendBatch, showOutcome } from "./batch.js";
import { FileCard } from "./card.js";
import { filesUnder, listed } from "./folder.js";
import { word } from "./transfer.js";

const SCORING_MILLISECONDS = 1500;

const form = byId("upload");
const routes = form.dataset;
const input = form.querySelector("[type=file]");
const byLink = !routes.find;
const cards = [];
// Two at a time keep a slow line busy without crowding it.
const lanes = [Promise.resolve(), Promise.resolve()];
let turn = 0;

const waiting = () => cards.filter((card) => card.stage === "waiting");
const inLane = (step) => (lanes[++turn % lanes.length] = lanes[turn % lanes.length].then(step));
const patientOf = (card) => card.chooser?.patient?.id;
const isOneNight = () => !byLink && form.elements.one_night.checked && waiting().length > 1;

function refresh() {
  const fresh = waiting();
  byId("send").disabled = !fresh.length;
  if (byLink) return;
  byId("several").hidden = fresh.length < 2;
  byId("pooling").hidden = fresh.length < 2 || isOneNight();
  byId("trimming").hidden = !fresh.some((card) => card.preview.keep?.length);
}

function add(sources) {
  for (const source of sources) {
    const card = new FileCard(source, routes);
    cards.push(card);
    card.addEventListener("gone", refresh);
    card.described = inLane(() => card.describe().then(refresh));
  }
  refresh();
}

function addDropped({ items, files }) {
  const entries = [...items]
    .filter((item) => item.kind === "file")
    .map((item) => item.webkitGetAsEntry());
  add([...files].filter((_, index) => !entries[index]?.isDirectory));
  add(
    entries
      .filter((one) => one?.isDirectory)
      .map((one) => ({ name: one.name, files: filesUnder(one) })),
  );
}

function chooseFolder() {
  const picker = element("input", { type: "file", webkitdirectory: true });
  picker.onchange = () => {
    const name = picker.files[0]?.webkitRelativePath.split("/")[0] ?? "";
    add([{ name, files: Promise.resolve(listed(picker.files)) }]);
  };
  picker.click();
}

function optionsFor(batch, oneNight) {
  const { method, rule, apart } = form.elements;
  const keys = batch
    .map((card, position) => [position, card.preview.device_key])
    .filter(([, key]) => key);
  return {
    method: method.value,
    rule: Number(rule.value),
    one_night: oneNight,
    apart: apart.checked,
    is_warned: batch.some((card) => card.chooser.patient?.warning),
    device_keys: Object.fromEntries(keys),
  };
}

async function send(batch, about) {
  const cutting = { trim: byId("trim")?.checked, blank: byId("blank")?.checked };
  const outcome = await sendBatch(batch, routes.base, about, cutting);
  refresh();
  if (!outcome) return;
  const others = cards.filter(
    (card) => !batch.includes(card) && !["gone", "refused"].includes(card.stage),
  );
  if (others.length && !byLink) {
    showOutcome(batch, outcome).catch((error) => batch[0].fail(error));
    return;
  }
  // Most nights are scored within this wait, which spares them the waiting page.
  if (outcome.task)
    await Promise.race([poll(outcome.task, batch[0].say), wait(SCORING_MILLISECONDS)]);
  location.assign(outcome.url);
}

function submit() {
  const oneNight = isOneNight();
  const patients = [...new Set(waiting().map(patientOf).filter(Boolean))];
  if (oneNight && patients.length > 1)
    return waiting()[0].fail(new Error("The parts of one night must be one patient's."));
  const batches = new Map();
  for (const card of waiting()) {
    const patient = oneNight ? patients[0] : patientOf(card);
    if (patient || byLink) batches.set(patient, [...(batches.get(patient) ?? []), card]);
    else card.fail(new Error("Choose or add the patient first."));
  }
  for (const [patient, batch] of batches) {
    for (const card of batch) {
      card.setStage("sending");
      card.say(word("Waiting to be sent"));
    }
    const about = byLink
      ? {}
      : { patient, kind: routes.kind, options: optionsFor(batch, oneNight) };
    inLane(() => send(batch, about));
  }
  refresh();
}

form.noValidate = true;
form.classList.add("scripted");
Object.assign(byId("folder"), { hidden: false, onclick: chooseFolder });
form.elements.one_night?.addEventListener("change", refresh);
byId("plain-patient")?.remove();
input.addEventListener("change", () => {
  add([...input.files]);
  input.value = "";
});
for (const name of ["dragover", "dragleave", "drop"]) {
  addEventListener(name, (event) => {
    event.preventDefault();
    byId("drop").classList.toggle("over", name === "dragover");
    if (name === "drop") addDropped(event.dataTransfer);
  });
}
form.addEventListener("submit", async (event) => {
  event.preventDefault();
  await Promise.all(waiting().map((card) => card.described));
  submit();
});
addEventListener("beforeunload", (event) => {
  if (cards.some((card) => card.stage === "sending")) event.preventDefault();
});
// Back may bring the page from the browser's memory, with its files still on their way.
addEventListener("pageshow", (event) => event.persisted && location.reload());
add([...input.files]);
input.value = "";
