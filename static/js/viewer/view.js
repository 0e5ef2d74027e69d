// What the viewer shows, and the drawing of it.

import { byId, fetchJson } from "../page.js";
import { drawDetail } from "./detail.js";
import { endOf, explain, touches } from "./findings.js";
import { drawOverview } from "./overview.js";
import { drawOxygen } from "./oxygen.js";
import { overlay } from "./pointer.js";
import { eventTable } from "./table.js";
import { clockTime, dayOf } from "../time.js";

const MIN_WINDOW_SECONDS = 10;
const EVENT_WINDOW_SECONDS = 180;

/** Also once a fold that hides it is opened, or the page is printed. */
function whenInSight(target, work) {
  const once = () => {
    observer.disconnect();
    removeEventListener("beforeprint", once);
    work();
  };
  const observer = new IntersectionObserver((entries) => entries.some((one) => one.isIntersecting) && once(), { rootMargin: "400px" });
  observer.observe(target);
  addEventListener("beforeprint", once);
}

function rememberPlace(place) {
  try {
    history.replaceState({ of: byId("night-data").href, place }, "");
  } catch {
    // Safari refuses while a key is held down. The next step tries again.
  }
}

export class View {
  selected = null;
  #signals = null;
  #fetching = null;
  // Of those signals.
  #fetchedRange = null;

  constructor(night) {
    this.night = night;
    this.range = this.#fetchedRange = night.first_window.range;
    this.#signals = night.first_window.signals;
    this.frameWindow = overlay(byId("overview"), () => [0, this.night.duration]);
    this.frameDrag = overlay(byId("detail"), () => this.range);
    this.drawTable = eventTable(this, (finding) => this.jumpTo(finding));
  }

  get middle() {
    return (this.range[0] + this.range[1]) / 2;
  }

  get width() {
    return this.range[1] - this.range[0];
  }

  /** The traces first, since they are what the user waits for. */
  async open() {
    this.#place();
    // After Back or a reload, the place that the reader had.
    const { place, of } = history.state ?? {};
    const drawing = of === byId("night-data").href ? this.show(...place) : this.draw();
    await Promise.all([drawOverview(byId("overview"), this.night), drawing]);
    byId("viewer").ariaBusy = String(Boolean(this.#fetching));
    requestAnimationFrame(() => setTimeout(this.drawTable));
    // Plotly resizes by itself, but the clock's labels are ours to space.
    let resizing = null;
    addEventListener("resize", () => {
      clearTimeout(resizing);
      resizing = setTimeout(() => drawOverview(byId("overview"), this.night).then(() => this.draw()), 200);
    });
    if (byId("histogram")) whenInSight(byId("histogram"), () => drawOxygen(this.night));
  }

  #place() {
    this.frameWindow(this.range);
    this.frameDrag(null);
    const times = this.range.map((at) => clockTime(this.night, at)).join(" to ");
    byId("window").textContent = [dayOf(this.night, this.range[0]), times].filter(Boolean).join(", ");
  }

  report(error) {
    byId("problem").hidden = !error;
    byId("problem").textContent = error?.message ?? "";
  }

  select(finding) {
    this.selected = finding ?? null;
    byId("evidence").textContent = finding
      ? explain(this.night, finding)
      : "Select an event to see why it was scored or rejected.";
    if (!byId("events").contains(document.activeElement)) this.drawTable();
    this.draw();
  }

  jumpTo(finding) {
    const width = Math.max(Math.min(this.width, EVENT_WINDOW_SECONDS), 2 * finding.duration + 60);
    this.show((finding.start + endOf(finding)) / 2, width);
    this.select(finding);
    byId("detail").scrollIntoView({ block: "nearest" });
  }

  /** The next or previous one: from the selected if that is in view, else from the middle. */
  step(findings, direction) {
    const inView = this.selected && touches(this.selected, this.range);
    const from = inView ? this.selected.start : this.range[0] > 0 ? this.middle : -1;
    const found = direction > 0 ? findings.find((f) => f.start > from) : findings.findLast((f) => f.start < from);
    if (found) this.jumpTo(found);
  }

  async show(middle, width = this.width) {
    const { duration } = this.night;
    const length = Math.min(Math.max(width, MIN_WINDOW_SECONDS), duration);
    const start = Math.min(Math.max(middle - length / 2, 0), duration - length);
    this.range = [start, start + length];
    this.#place();
    byId("viewer").ariaBusy = "true";
    this.#fetching?.abort();
    const fetching = (this.#fetching = new AbortController());
    const [from, to] = this.range.map((at) => at.toFixed(3));
    let failure = null;
    try {
      this.#signals = await fetchJson(new URL(`../signals/?start=${from}&end=${to}`, byId("night-data").href), undefined, fetching.signal);
    } catch (error) {
      failure = error;
    }
    if (fetching.signal.aborted) return;
    this.#fetching = null;
    this.report(failure);
    if (failure) {
      // The times must stay those of the traces that are shown.
      this.range = this.#fetchedRange;
      this.#place();
    } else {
      this.#fetchedRange = this.range;
      rememberPlace([this.middle, this.width]);
    }
    await this.draw();
    byId("viewer").ariaBusy = String(Boolean(this.#fetching));
  }

  async draw() {
    if (!this.#fetching) await drawDetail(byId("detail"), this, this.#signals);
  }
}
