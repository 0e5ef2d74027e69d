// The whole night is fetched coarse, nearest first, so that no key waits for the network.
// The window that the reviewer stays on is then fetched fine.

import { fetchJson, wait } from "../page.js";

const AT_ONCE = 3;
const RETRY_MILLISECONDS = 1500;
const PATIENCE_MILLISECONDS = 60_000;
const KEPT_FINE_STRIPS = 60;
const DWELL_MILLISECONDS = 250;

function decode({ start, rate_hz: rate, step, changes }) {
  const values = new Float32Array(changes.length);
  for (let index = 0, level = 0; index < changes.length; index++) {
    values[index] = changes[index] === null ? NaN : (level += changes[index]) * step;
  }
  return { start, rate, values };
}

export class Signals extends EventTarget {
  /** Why the last strip did not come. */
  trouble = null;
  #strips = { coarse: new Map(), fine: new Map() };
  #asked = new Set();
  #range = [0, 0];
  #isDwelling = false;
  #dwell = null;

  constructor(night) {
    super();
    this.night = night;
  }

  #numbers(detail, [start, end]) {
    const seconds = this.night.details[detail];
    const first = Math.floor(Math.max(start, 0) / seconds);
    const last = Math.ceil(Math.min(end, this.night.duration) / seconds);
    return Array.from({ length: Math.max(last - first, 0) }, (_, index) => first + index);
  }

  has(range) {
    return this.#numbers("coarse", range).every((number) => this.#strips.coarse.has(number));
  }

  /** The best that there is of a channel, as pieces { rate, start, values } in time order. */
  pieces(role, range) {
    const { fine, coarse } = this.night.details;
    return this.#numbers("fine", range).flatMap((number) => {
      const strips = this.#strips.fine.get(number) ?? this.#strips.coarse.get(Math.floor((number * fine) / coarse));
      if (!strips?.[role]) return [];
      const { start, rate, values } = strips[role];
      const first = Math.max(Math.floor((Math.max(range[0], number * fine) - start) * rate), 0);
      const last = Math.ceil((Math.min(range[1], (number + 1) * fine) - start) * rate) + 1;
      return [{ rate, start: start + first / rate, values: values.subarray(first, last) }];
    });
  }

  lookAt(range) {
    this.#range = range;
    this.#isDwelling = false;
    clearTimeout(this.#dwell);
    this.#dwell = setTimeout(() => {
      this.#isDwelling = true;
      this.#fetchMore();
    }, DWELL_MILLISECONDS);
    this.#fetchMore();
  }

  #wanted() {
    const [start, end] = this.#range;
    const here = start / this.night.details.coarse;
    // Reviewers go forwards.
    const distance = (number) => (number + 1 > here ? number - here : 3 * (here - number - 1));
    const night = this.#numbers("coarse", [0, Infinity]).sort((a, b) => distance(a) - distance(b));
    const fine = this.#isDwelling ? this.#numbers("fine", [start, 2 * end - start]) : [];
    const named = (detail, numbers) => numbers.map((number) => [detail, number]);
    return [...named("coarse", night.slice(0, 3)), ...named("fine", fine), ...named("coarse", night.slice(3))];
  }

  #fetchMore() {
    for (const [detail, number] of this.#wanted()) {
      if (this.#asked.size >= AT_ONCE) return;
      if (!this.#strips[detail].has(number) && !this.#asked.has(`${detail}/${number}`)) this.#fetch(detail, number);
    }
  }

  async #fetch(detail, number) {
    const [name, kept] = [`${detail}/${number}`, this.#strips[detail]];
    this.#asked.add(name);
    try {
      const strips = await fetchJson(`${this.night.strips}${name}/`, undefined, AbortSignal.timeout(PATIENCE_MILLISECONDS));
      kept.set(number, Object.fromEntries(Object.entries(strips).map(([role, strip]) => [role, decode(strip)])));
      if (detail === "fine" && kept.size > KEPT_FINE_STRIPS) kept.delete(kept.keys().next().value);
      this.trouble = null;
    } catch (error) {
      this.trouble = error;
    }
    // SpO2 that is shifted reaches a little past the window.
    if (this.#numbers(detail, [this.#range[0], this.#range[1] + 60]).includes(number)) this.dispatchEvent(new Event("change"));
    if (this.trouble) await wait(RETRY_MILLISECONDS);
    this.#asked.delete(name);
    this.#fetchMore();
  }
}
