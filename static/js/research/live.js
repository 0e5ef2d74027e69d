// A night as it is streamed.

import { byId, fetchJson, wait } from "../page.js";
import { axis, band, colour, draw } from "../plots.js";
import { clockTicks, clockTime } from "../time.js";

const POLL_MILLISECONDS = 2000;
const GAP_SECONDS = 10;
const SILENT_SECONDS = 15;

const [x, y] = [[], []];
let [count, firstAt, night] = [0, null, null];

function add(row) {
  const [time, spo2] = row.split(",");
  // As UTC only for the arithmetic: the monitor's clock has no time zone.
  const at = Date.parse(`${time.replace(" ", "T")}Z`) / 1000;
  firstAt ??= at;
  night ??= { clock: at % 86_400 };
  if (at - firstAt - x.at(-1) > GAP_SECONDS) {
    x.push(x.at(-1));
    y.push(null);
  }
  x.push(at - firstAt);
  y.push(spo2 ? Number(spo2) : null);
  count++;
}

function show({ labels, silent_seconds }) {
  const range = [0, Math.max(x.at(-1), 600)];
  const lowest = y.reduce((least, value) => Math.min(least, value ?? 100), 86);
  const judged = labels.filter((label) => label !== null);
  const silence = silent_seconds > SILENT_SECONDS ? ` The monitor has been silent for ${Math.round(silent_seconds)} s.` : "";
  byId("state").textContent =
    `${y.at(-1) === null ? "No reading" : `${y.at(-1)}%`} at ${clockTime(night, x.at(-1))}. ` +
    `Apnea minutes: ${judged.filter(Boolean).length} of ${judged.length}.${silence}`;
  const line = { x: [...x], y: [...y], mode: "lines", line: { color: colour("accent"), width: 1 }, hoverinfo: "y" };
  return draw(byId("live"), [line], {
    height: 340,
    xaxis: axis({ range, ...clockTicks(night, range, byId("live").clientWidth) }),
    yaxis: axis({ title: { text: "SpO2 %" }, range: [lowest - 2, 101] }),
    shapes: labels.flatMap((label, m) => (label ? [band(60 * m, 60 * m + 60, { fillcolor: `${colour("apnea")}33` })] : [])),
  });
}

for (;;) {
  try {
    const news = await fetchJson(`${count}/`);
    if (news.study) {
      location.replace(news.study);
      break;
    }
    news.rows.forEach(add);
    if (count) await show(news);
  } catch (error) {
    byId("state").textContent = error.message;
    if (!error.isRetryable) break;
  }
  await wait(POLL_MILLISECONDS);
}
