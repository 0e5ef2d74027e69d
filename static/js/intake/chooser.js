// Whose night a file is.

import { element, fetchJson } from "../page.js";

export class PatientChooser {
  patient = null;
  #identity = {};
  #searching = null;

  constructor(card, routes) {
    Object.assign(this, { card, routes });
    const { part } = card;
    part.change.onclick = () => this.#set(null).then(() => part.words.focus());
    part.words.oninput = () => this.#guard(this.#search());
    part.create.onclick = () => this.#guard(this.#checkAndCreate());
    part.anyway.onclick = () => this.#guard(this.#create());
    // Enter would otherwise send the whole form.
    part.finder.onkeydown = (event) => event.key === "Enter" && event.target.matches("input") && event.preventDefault();
  }

  /** Start from what the file's header says, and the patient whom the page or server proposes. */
  async propose(identity = {}, id = null) {
    this.#identity = identity;
    const { part } = this.card;
    part.name.value = identity.name ?? "";
    part.born.value = identity.born ?? "";
    part.record_number.value = identity.code ?? "";
    await this.choose(id);
  }

  async choose(id) {
    const [patient] = id ? await fetchJson(this.routes.find, { identity: this.#identity, patient: id }) : [];
    await this.#set(patient ?? null);
  }

  async #set(patient) {
    const { part } = this.card;
    this.patient = patient;
    part.chosen.textContent = patient ? `For ${patient.label}${patient.detail && ` (${patient.detail})`}` : "";
    part.chosen.parentElement.hidden = !patient;
    part.finder.hidden = Boolean(patient);
    part.alike.hidden = true;
    part.mismatch.hidden = !patient?.warning;
    part.mismatch.textContent = patient?.warning ?? "";
    if (!patient) await this.#search();
  }

  async #search() {
    const { part } = this.card;
    const words = (this.#searching = part.words.value);
    const found = await fetchJson(this.routes.find, { identity: this.#identity, words });
    if (words !== this.#searching) return;
    part.found.replaceChildren(...found.map(this.#choice));
    if (!found.length) part.finder.querySelector("details").open = true;
  }

  #choice = (patient) =>
    element("button", { type: "button", onclick: () => this.#set(patient) }, patient.label, element("small", {}, patient.detail));

  async #checkAndCreate() {
    const { part } = this.card;
    const like = { name: part.name.value, born: part.born.value || null, code: part.record_number.value };
    const alike = await fetchJson(this.routes.find, { identity: this.#identity, like });
    part.twins.replaceChildren(...alike.map(this.#choice));
    part.alike.hidden = !alike.length;
    if (!alike.length) await this.#create();
  }

  async #create() {
    const fields = ["name", "born", "record_number"].map((name) => [name, this.card.part[name].value]);
    // With the page's token among the fields, a double click adds one patient.
    fields.push(["csrfmiddlewaretoken", document.querySelector("[name=csrfmiddlewaretoken]").value]);
    const { id } = await fetchJson(this.routes.new, new URLSearchParams(fields));
    this.card.say("");
    await this.choose(id);
  }

  #guard(promise) {
    promise.catch((error) => this.card.fail(error));
  }
}
