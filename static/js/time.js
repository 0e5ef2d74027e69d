// Times are seconds from the recording's start. The axes show them by the device's clock, which
// has no time zone, so they never pass through a Date.

const STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200, 86400];
const DAY = 86400;
const two = (number) => String(number).padStart(2, "0");

/** Without a clock in the file, the time since the start. */
export function clockTime(night, seconds, withSeconds = true) {
  const time = Math.floor((night.clock ?? 0) + seconds + 1e-6);
  const hours = Math.floor(time / 3600);
  const parts = [night.clock === null ? hours : hours % 24, Math.floor(time / 60) % 60, time % 60];
  return parts.slice(0, withSeconds ? 3 : 2).map(two).join(":");
}

/** "Day 2" from the first midnight on, in a recording whose clock times come round again. */
export const dayOf = (night, seconds) =>
  night.duration > DAY && night.clock !== null ? `Day ${Math.floor((night.clock + seconds) / DAY) + 1}` : "";

export function clockTicks(night, [start, end], pixels) {
  // On a phone the labels stand closer, so that there are two at least.
  const most = Math.max(pixels / 95, Math.min(pixels / 56, 4));
  const step = STEPS.find((each) => (end - start) / each <= most) ?? STEPS.at(-1);
  const clock = night.clock ?? 0;
  const tickvals = [];
  for (let at = Math.ceil((clock + start) / step) * step - clock; at <= end; at += step) {
    tickvals.push(at);
  }
  const label = (at) => (Math.round(clock + at) % DAY === 0 && dayOf(night, at + 1)) || clockTime(night, at, step < 60);
  return { tickvals, ticktext: tickvals.map(label) };
}
