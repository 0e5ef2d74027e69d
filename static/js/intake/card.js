// One file or folder on the upload page.

import { byId, element, fetchJson } from "../page.js";
import { PatientChooser } from "./chooser.js";
import { blankIdentity, keepSignals } from "./edf.js";
import { word } from "./transfer.js";

export const UNREADABLE =
  "A file could not be read. If it is on a card, put the card in again and choose it again.";

export class FileCard extends EventTarget {
  // One of: waiting, refused, sending, sent, gone.
  stage = "waiting";
  preview = {};

  /** `source` is a file, or a folder's name with a promise of its files. */
  constructor(source, routes) {
    super();
    Object.assign(this, { source, routes });
    this.root = byId("file-card").content.firstElementChild.cloneNode(true);
    const parts = [...this.root.querySelectorAll("[data-part]")];
    this.part = Object.fromEntries(parts.map((part) => [part.dataset.part, part]));
    this.root.querySelector("bdi").textContent = source.name;
    this.part.cancel.onclick = () => this.#remove();
    if (this.part.chooser) {
      this.part.chooser.hidden = true;
      this.chooser = new PatientChooser(this, routes);
    }
    this.say(word("Reading the file"));
    byId("files").append(this.root);
  }

  /** A share of null is a wait of unknown length. */
  say = (text, share) => {
    const bar = this.root.querySelector("progress");
    bar.hidden = share === undefined;
    if (share === null) bar.removeAttribute("value");
    else bar.value = share ?? 0;
    this.part.state.className = "";
    this.part.state.replaceChildren(text);
  };

  fail(error) {
    if (this.stage === "gone") return;
    this.say(error.message);
    this.part.state.className = "notice error";
  }

  async describe() {
    try {
      this.preview = await (this.source.files ? this.#describeFolder() : this.#describeFile());
      this.say("");
    } catch (error) {
      this.fail(error);
    }
    const {
      facts = [],
      notes = [],
      identity,
      patient,
      refusal,
      is_sent: isSent = true,
    } = this.preview;
    const rows = facts.flatMap(([name, value]) => [
      element("dt", {}, name),
      element("dd", {}, value),
    ]);
    this.root.querySelector("dl").append(...rows);
    this.part.notes.append(
      ...notes.map((note) => element("p", { className: "notice warning" }, note)),
    );
    if (refusal) this.fail(new Error(refusal));
    if (!isSent && this.stage === "waiting") this.stage = "refused";
    if (!this.chooser || !isSent) return;
    await this.chooser
      .propose(identity, this.routes.patient || patient?.id)
      .catch((error) => this.fail(error));
    this.part.chooser.hidden = false;
  }

  #describeFile() {
    const file = this.source;
    const [head, tail] = ["head", "tail"].map((name) => Number(byId("drop").dataset[name]));
    const ends = new Blob([file.slice(0, head), file.size > head ? file.slice(-tail) : ""]);
    const digits = file.name.match(/20\d{12}/)?.[0];
    return fetchJson(
      `${this.routes.base}preview/${file.size}/${digits ? `?digits=${digits}` : ""}`,
      ends,
    );
  }

  async #describeFolder() {
    const files = await this.source.files.catch(() => null);
    if (!files?.length)
      return { refusal: word(files ? "The folder is empty." : UNREADABLE), is_sent: false };
    // In one order each time, so that it can go on where it stopped.
    this.files = files.sort((one, other) => (one.path < other.path ? -1 : 1));
    return {
      facts: this.chooser ? [["Folder", `${files.length} file${files.length > 1 ? "s" : ""}`]] : [],
    };
  }

  /** Its bytes, and what the server is told of them beforehand. */
  async prepare({ trim, blank }) {
    if (this.files) {
      const blob = new Blob(this.files.map(({ file }) => file));
      const folder = this.files.map(({ path, file }) => [path, file.size]);
      const changed = this.files.reduce((sum, { file }) => sum + BigInt(file.lastModified), 0n);
      return {
        blob,
        about: { name: this.source.name, size: blob.size, stamp: String(changed), folder },
      };
    }
    const { keep = [] } = this.preview;
    let [blob, name] = [this.source, this.source.name];
    if (trim && keep.length)
      blob = await keepSignals(blob, keep, (share) => this.say("Leaving out channels", share));
    // A file's name often holds the patient's.
    if (blank && keep.length) [blob, name] = [await blankIdentity(blob), "recording.edf"];
    return { blob, about: { name, size: blob.size, stamp: String(this.source.lastModified) } };
  }

  /** Whether it can still be changed, or is on its way. */
  setStage(stage) {
    if (this.stage === "gone") return;
    this.stage = stage;
    this.part.cancel.textContent = word(stage === "waiting" ? "Remove" : "Cancel");
    this.part.cancel.hidden = stage === "sent";
    if (this.chooser) this.part.change.hidden = stage !== "waiting";
    if (this.chooser)
      this.part.finder.hidden = stage !== "waiting" || Boolean(this.chooser.patient);
  }

  #remove() {
    this.stage = "gone";
    this.root.remove();
    this.dispatchEvent(new Event("gone"));
  }
}
