// Gets every edit to the server's draft. Until it is there, this browser's storage holds it.

import { fetchJson, Refusal, renewToken, wait } from "../page.js";

const PATIENCE_MILLISECONDS = 20_000;
const BETWEEN_MILLISECONDS = 100;
const RETRY_MILLISECONDS = 1500;
// What was looked at can wait for company.
const SEEN_MILLISECONDS = 1500;
const NEWS_MILLISECONDS = 15_000;
const KEPT_STEPS = 1000;
// Some 300 kB: within the server's limit, and within our patience on a slow line.
const CHANGES_A_REQUEST = 1000;

export class Keeper extends EventTarget {
  /** The last request's refusal, until one works. */
  trouble = null;
  /** False where the browser refuses storage. */
  hasStorage = true;
  /** What the page stood on at a save that got no answer. It may have worked, so it is sent again as it was. */
  unanswered = null;
  #base = location.pathname;
  #seen = [];
  #place = null;
  #due = false;
  #sending = false;
  #ended = false;

  constructor(sheet, { user, draft }) {
    super();
    Object.assign(this, { sheet, user, revision: draft.revision });
    // Times and types alone are stored, and no name. Each tab has an entry of its own.
    this.shelf = `eupnea-draft ${user} ${this.#base} `;
    this.entry = this.shelf + sheet.newKey();
    this.#recover();
    sheet.hear(draft);
    sheet.addEventListener("edit", () => {
      this.unanswered = null;
      this.#store();
      this.send();
    });
    addEventListener("beforeunload", (event) => sheet.unsent.size && event.preventDefault());
    addEventListener("pagehide", () => this.#storeHistory());
    addEventListener("pageshow", (event) => event.persisted && location.reload());
    addEventListener("focus", () => this.#askForNews());
    setInterval(() => this.#askForNews(), NEWS_MILLISECONDS);
    if (sheet.unsent.size) this.send();
    // On a reload, the last edit can reach the server just after this page has left it.
    else this.#askForNews();
  }

  get stand() {
    return { user: this.user, version: this.sheet.night.version, revision: this.revision };
  }

  /** Where this tab was. The server hears only of time that is new to the reviewer. */
  rememberPlace(find) {
    let place = null;
    this.#withStorage(() => (place = JSON.parse(sessionStorage.getItem(`place ${this.shelf}`))));
    addEventListener("pagehide", () => this.#withStorage(() => sessionStorage.setItem(`place ${this.shelf}`, this.#ended ? null : find())));
    return place;
  }

  saw(stretch) {
    this.#seen.push(stretch);
    this.#place = stretch[0];
    this.#store();
    if (this.#seen.length === 1) setTimeout(() => this.#seen.length && this.send(), SEEN_MILLISECONDS);
  }

  async send() {
    this.#due = true;
    if (this.#sending) return;
    this.#sending = true;
    while (this.#due && !this.#ended) {
      this.#due = false;
      try {
        await this.#exchange();
        this.trouble = null;
      } catch (error) {
        this.trouble = error;
        this.#due = true;
      }
      this.dispatchEvent(new Event("change"));
      await wait(this.trouble ? RETRY_MILLISECONDS : BETWEEN_MILLISECONDS);
    }
    this.#sending = false;
  }

  /** Once the server has everything, and the page has its newest word. */
  settled() {
    return new Promise((resolve, reject) => {
      const look = () => {
        if (this.#due && !this.trouble) return;
        this.removeEventListener("change", look);
        if (this.trouble) reject(this.trouble);
        else resolve();
      };
      this.addEventListener("change", look);
      this.send();
    });
  }

  /** "save" or "discard". */
  async end(how) {
    const stand = (how === "save" && this.unanswered) || this.stand;
    const { url } = await this.post(`${this.#base}${how}/`, stand).catch((error) => {
      this.unanswered = how === "save" && error.isRetryable ? stand : null;
      throw error;
    });
    this.#ended = true;
    this.#seen = [];
    this.sheet.unsent.clear();
    Object.assign(this.sheet, { done: [], undone: [] });
    this.#store();
    location.assign(url);
  }

  async post(url, body) {
    renewToken();
    const patience = AbortSignal.timeout(PATIENCE_MILLISECONDS);
    try {
      return await fetchJson(url, body, patience);
    } catch (error) {
      throw patience.aborted ? new Refusal("The server does not answer.", 0) : error;
    }
  }

  async #exchange() {
    const { sheet } = this;
    const [sent, seen] = [[...sheet.unsent].slice(0, CHANGES_A_REQUEST), [...this.#seen]];
    const body = { ...this.stand, changes: Object.fromEntries(sent), seen, place: this.#place };
    const answer = await this.post(`${this.#base}keep/`, body);
    if (answer.taken) {
      for (const [key, change] of sent) if (sheet.unsent.get(key) === change) sheet.unsent.delete(key);
      this.#seen.splice(0, seen.length);
      this.#store();
    }
    this.#due ||= !answer.taken || sheet.unsent.size > 0 || this.#seen.length > 0;
    this.revision = answer.revision;
    sheet.hear(answer);
    this.dispatchEvent(new CustomEvent("answer", { detail: answer }));
  }

  async #askForNews() {
    if (this.#sending || this.#ended || document.hidden) return;
    const news = await fetchJson(`${this.#base}news/`).catch(() => null);
    const known = [this.sheet.night.version, this.revision, this.sheet.verdict.others];
    if (news && String([news.version, news.revision, news.others]) !== String(known)) this.send();
  }

  #withStorage(use) {
    try {
      use();
    } catch {
      this.hasStorage = false;
    }
  }

  #store() {
    const [unsent, seen] = [[...this.sheet.unsent], this.#seen];
    this.#withStorage(() => {
      if (!unsent.length && !seen.length) localStorage.removeItem(this.entry);
      else localStorage.setItem(this.entry, JSON.stringify({ at: Date.now(), unsent, seen }));
    });
  }

  #storeHistory() {
    const { night, done, undone } = this.sheet;
    const history = { version: night.version, done: done.slice(-KEPT_STEPS), undone };
    this.#withStorage(() => sessionStorage.setItem(this.shelf, JSON.stringify(history)));
  }

  /** Takes over what a tab that was reloaded or has crashed left behind. */
  #recover() {
    this.#withStorage(() => {
      const names = Object.keys(localStorage).filter((name) => name.startsWith(this.shelf));
      const entries = names.map((name) => JSON.parse(localStorage.getItem(name)));
      for (const { unsent, seen } of entries.sort((a, b) => a.at - b.at)) {
        for (const [key, change] of unsent) this.sheet.unsent.set(key, change);
        this.#seen.push(...seen);
      }
      this.#store();
      if (this.hasStorage) names.forEach((name) => localStorage.removeItem(name));
      if (this.#seen.length) setTimeout(() => this.send());
      const { version, ...history } = JSON.parse(sessionStorage.getItem(this.shelf)) ?? {};
      if (version === this.sheet.night.version) Object.assign(this.sheet, history);
    });
  }
}
