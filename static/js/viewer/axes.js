// The viewer's axes. Plotly is told all that it would else find out by measuring every label.

import { axis } from "../plots.js";
import { MARGIN, plotWidth } from "./pointer.js";
import { clockTicks } from "../time.js";

const HALF_LABEL_PIXELS = 30;

export const knownAxis = (options) => axis({ type: "linear", tickangle: 0, ticklabeloverflow: "allow", ...options });

/** A label that would run off the right edge is left out. */
export function clockAxis(target, night, [start, end], options) {
  const pixels = plotWidth(target);
  const { tickvals, ticktext } = clockTicks(night, [start, end], pixels);
  const last = end - ((HALF_LABEL_PIXELS - MARGIN.r) / pixels) * (end - start);
  const fitting = ticktext.map((text, index) => (tickvals[index] <= last ? text : ""));
  return knownAxis({ range: [start, end], tickvals, ticktext: fitting, ...options });
}
