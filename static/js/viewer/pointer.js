// Clicks and drags on a plot, in seconds.

import { element } from "../page.js";

export const MARGIN = { l: 100, r: 12, t: 6, b: 26 };
const DRAG_PIXELS = 4;

export const plotWidth = (target) => target.clientWidth - MARGIN.l - MARGIN.r;

/** A frame over the plot, which moves without the plot being drawn again. */
export function overlay(target, range) {
  const frame = element("div", { className: "band", hidden: true });
  target.append(frame);
  return (stretch) => {
    const [start, end] = range();
    frame.hidden = !stretch || stretch[1] < start || stretch[0] > end;
    if (frame.hidden) return;
    const [left, right] = stretch.map((at) => Math.min(Math.max((at - start) / (end - start), 0), 1));
    const across = `(100% - ${MARGIN.l + MARGIN.r}px)`;
    Object.assign(frame.style, {
      top: `${MARGIN.t}px`,
      bottom: `${MARGIN.b}px`,
      left: `calc(${MARGIN.l}px + ${left} * ${across})`,
      width: `calc(${right - left} * ${across})`,
    });
  };
}

/** `drag` gets where it began, where it is, and whether it has ended. */
export function onPointer(target, range, { click, drag }) {
  const secondsAt = (event) => {
    const [start, end] = range();
    const share = (event.clientX - target.getBoundingClientRect().left - MARGIN.l) / plotWidth(target);
    return start + Math.min(Math.max(share, 0), 1) * (end - start);
  };
  target.addEventListener("pointerdown", (down) => {
    if (down.button !== 0) return;
    const from = secondsAt(down);
    const listening = new AbortController();
    const listen = (name, handler) => addEventListener(name, handler, { signal: listening.signal });
    let dragging = false;
    listen("pointermove", (move) => {
      dragging ||= Math.abs(move.clientX - down.clientX) > DRAG_PIXELS;
      if (dragging) drag(from, secondsAt(move), false);
    });
    listen("pointerup", (up) => {
      listening.abort();
      if (dragging) drag(from, secondsAt(up), true);
      else click(from);
    });
    listen("pointercancel", () => listening.abort());
  });
}
