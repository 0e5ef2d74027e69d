// Takes over the card's form: a dropped or chosen folder goes up at once, as one ZIP in chunks.

import { byId } from "../page.js";
import { filesUnder, listed } from "../pages/upload/folder.js";
import { checksum, insist, sendChunks } from "../pages/upload/transfer.js";
import { fits, pack } from "./zip.js";

const form = byId("card-form");
const words = form.dataset;
const [zone, bar, state] = [".drop", "progress", "[role=status]"].map((selector) => form.querySelector(selector));
const inputs = [byId("card-folder"), byId("card-files")];
let busy = false;

function show(text, share) {
  state.hidden = false;
  state.className = share === undefined ? "notice error" : "";
  state.textContent = text;
  bar.hidden = share === undefined;
  bar.value = share ?? 0;
}

async function upload(files) {
  if (!files.some(({ file }) => file.size)) throw new Error(words.empty);
  if (!fits(files)) throw new Error(words.large);
  const packing = (share) => show(words.packing, share);
  // With no share, the text says what it waits for.
  const sending = (text, share) => show(typeof share === "number" ? words.sending : text, share ?? bar.value);
  const blob = files.length === 1 ? files[0].file : await pack(files, packing);
  const beginning = { name: blob.name, size: blob.size, sha256: await checksum(blob, packing), again: true };
  const begun = await insist(`${words.base}begin/`, beginning, undefined, sending);
  await sendChunks(words.base, begun, blob, undefined, sending);
  return (await insist(form.action, { uploads: [begun.id] }, undefined, sending)).url;
}

async function send(list) {
  if (busy) return;
  busy = true;
  show(words.packing, 0);
  try {
    const url = await upload(await list());
    busy = false;
    location.assign(url);
  } catch (error) {
    busy = false;
    show(error instanceof DOMException ? words.unreadable : error.message);
  }
}

form.querySelector("button").hidden = true;
inputs[0].parentElement.hidden = false;
inputs[1].className = "unseen";
inputs[1].parentElement.className = "button";
for (const input of inputs) {
  const take = () => {
    const files = listed(input.files);
    input.value = "";
    send(() => files);
  };
  input.addEventListener("change", take);
  // Chosen before this script had come.
  if (input.files.length) take();
}
// Anywhere on the page, since a browser leaves the page for a file that is dropped beside the zone.
for (const name of ["dragover", "dragleave", "drop"]) {
  addEventListener(name, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    const inside = zone.contains(event.target);
    zone.classList.toggle("over", inside && name === "dragover");
    if (!inside) event.dataTransfer.dropEffect = "none";
    if (!inside || name !== "drop") return;
    const entries = [...event.dataTransfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
    const loose = listed(event.dataTransfer.files);
    send(async () => (entries.length ? (await Promise.all(entries.map(filesUnder))).flat() : loose));
  });
}
addEventListener("beforeunload", (event) => busy && event.preventDefault());
