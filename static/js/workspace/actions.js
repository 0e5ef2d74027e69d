// Everything that a key or a button can do. The page's list of keys is made from the same table.

import { Refused } from "./editing.js";
import { counted, describe, nameOf } from "./marks.js";

const WINDOWS = [30, 60, 120, 300, 600];
const GAIN_STEP = 0.5;
const MAX_GAIN = 6;

export function listActions(view, editor, list, dialogs) {
  const { sheet } = view;

  function step(marks, direction, { wraps = false } = {}) {
    const found = direction > 0
      ? marks.find((mark) => mark.start > view.anchor) ?? (wraps && marks[0])
      : marks.findLast((mark) => mark.start < view.anchor) ?? (wraps && marks.at(-1));
    if (found) view.select(found);
    return found;
  }
  function stepList(direction) {
    if (!step(list.marks, direction)) throw new Refused(`The list has no ${direction > 0 ? "later" : "earlier"} one.`);
  }
  function stepDoubt(direction) {
    if (!step(sheet.nextDoubts, direction, { wraps: true })) throw new Refused(view.night.scorings ? "There is no disagreement." : "No uncertain event is left.");
  }
  const decide = (how) => () => {
    const wasDoubt = view.selected?.doubtful;
    editor[how]();
    if (wasDoubt) step(sheet.nextDoubts, 1, { wraps: true });
  };
  const moveCursor = (seconds) => () => {
    const to = view.cursor + seconds;
    if (to < view.start || to > view.range[1]) view.goTo(to - view.width / 2);
    view.putCursor(to);
    view.changed();
  };
  const type = (kind, origin = null) => () => editor.setType({ kind, origin });
  const page = (windows) => () => view.goTo(view.start + windows * view.width);
  const channelName = () => view.night.channels[view.channel].name;
  const chooseChannel = (by) => () => {
    view.channel = view.roles.at((view.roles.indexOf(view.channel) + by) % view.roles.length);
    view.say(`${channelName()} is chosen.`);
  };
  const gain = (by) => () => {
    const doublings = Math.min(Math.max(by && (view.layout.gains[view.channel] ?? 0) + by, -MAX_GAIN), MAX_GAIN);
    view.setLayout({ gains: { ...view.layout.gains, [view.channel]: doublings } });
    view.say(`${channelName()}: gain ${(2 ** doublings).toPrecision(2)}.`);
  };
  const reorder = (by) => () => {
    const other = view.roles[view.roles.indexOf(view.channel) + by];
    const swapped = { [view.channel]: other, [other]: view.channel };
    if (other) view.setLayout({ order: view.layout.order.map((role) => swapped[role] ?? role) });
  };
  function nextUnseen() {
    const { stretches } = view.unseen;
    const found = stretches.find(([, end]) => end > view.range[1]) ?? stretches[0];
    if (!found) throw new Refused("You have looked at all of the monitoring time.");
    view.goTo(found[1] > view.range[1] ? Math.max(found[0], view.range[1]) : found[0]);
  }
  function shiftSpo2() {
    if (!view.night.lag) throw new Refused("This night's SpO2 lag is not known.");
    view.setLayout({ shift_spo2: !view.layout.shift_spo2 });
    view.say(view.shift ? `SpO2 is drawn ${Math.round(view.shift)} s early, the night's lag.` : "SpO2 is drawn at its own time.");
  }
  function showConflict() {
    const change = sheet.changes.get(sheet.conflicts[0]);
    if (!change) throw new Refused("There is no conflict.");
    const mark = change.now ?? change.was;
    view.reveal(...view.drawnAt(mark));
    view.select(sheet.get(sheet.verdict.conflicts[sheet.conflicts[0]][0]), { reveal: false });
    view.say(`${counted(sheet.conflicts.length, "conflict")}. This one: ${describe(view.night, mark)}.`);
  }
  const resolve = (count, keepMine) => () => {
    editor.resolve(sheet.conflicts.slice(0, count), keepMine);
    if (sheet.conflicts.length) showConflict();
  };
  const typeRow = (key, kind, origin) => [[origin, kind].filter(Boolean).join("-"), key, nameOf({ kind, origin }), type(kind, origin)];

  // Name, keys, what it does, the action, and whether a held key repeats it.
  return {
    "Review the uncertain events": [
      ["nextDoubt", "J", "Next uncertain event", () => stepDoubt(1), true],
      ["previousDoubt", "Shift+J", "Previous uncertain event", () => stepDoubt(-1), true],
      ["accept", "Y", "Accept, and go to the next", decide("accept")],
      ["reject", "R", "Reject, and go to the next", decide("reject")],
    ],
    "Move": [
      ["forward", "→ PageDown", "Next window", page(1), true],
      ["back", "← PageUp", "Previous window", page(-1), true],
      ["first", "Home", "Start of the night", () => view.goTo(0)],
      ["last", "End", "End of the night", () => view.goTo(Infinity)],
      ["next", "N", "Next in the list", () => stepList(1), true],
      ["previous", "P", "Previous in the list", () => stepList(-1), true],
      ["unseen", "U", "Next time not looked at", nextUnseen, true],
      ...WINDOWS.map((seconds, index) => [
        `window${seconds}`, String(index + 1), `Window of ${seconds < 60 ? `${seconds} s` : `${seconds / 60} min`}`,
        () => view.setLayout({ window: seconds }),
      ]),
    ],
    "Type the event, or all in the stretch; add one in an empty stretch": [
      typeRow("O", "apnea", "obstructive"), typeRow("C", "apnea", "central"), typeRow("M", "apnea", "mixed"),
      typeRow("A", "apnea"), typeRow("H", "hypopnea"),
      typeRow("Shift+O", "hypopnea", "obstructive"), typeRow("Shift+C", "hypopnea", "central"),
      ["desaturation", "D", "Add a desaturation", () => editor.cover("desaturation")],
    ],
    "Select and resize": [
      ["cursorOn", ".", "Cursor 1 s later", moveCursor(1), true],
      ["cursorBack", ",", "Cursor 1 s earlier", moveCursor(-1), true],
      ["cursorFarOn", ">", "Cursor 10 s later", moveCursor(10), true],
      ["cursorFarBack", "<", "Cursor 10 s earlier", moveCursor(-10), true],
      ["from", "[", "Stretch from the cursor", () => view.selectStretch(view.cursor, view.stretch?.[1] > view.cursor ? view.stretch[1] : view.cursor + 10)],
      ["to", "]", "Stretch to the cursor", () => view.selectStretch(view.stretch?.[0] ?? view.cursor - 10, view.cursor)],
      ["selectWindow", "S", "Stretch over this window too", () => view.selectStretch(Math.min(view.start, view.stretch?.[0] ?? Infinity), Math.max(view.range[1], view.stretch?.[1] ?? 0))],
      ["longer", "Shift+→", "End 1 s later", () => editor.nudge(0, 1), true],
      ["shorter", "Shift+←", "End 1 s earlier", () => editor.nudge(0, -1), true],
      ["startLater", "Ctrl+→", "Start 1 s later", () => editor.nudge(1, 0), true],
      ["startEarlier", "Ctrl+←", "Start 1 s earlier", () => editor.nudge(-1, 0), true],
      ["clear", "Escape", "Select nothing", () => view.select(null)],
    ],
    "Delete and leave out": [
      ["remove", "Delete Backspace", "Delete the event, or those in the stretch", () => editor.remove()],
      ["removeAll", "Shift+Delete Shift+Backspace", "The same, with desaturations", () => editor.remove({ desaturations: true })],
      ["awake", "W", "Awake", () => editor.cover("awake")],
      ["artefact", "X", "Breathing artefact", () => editor.cover("artefact")],
      ["spo2Artefact", "Shift+X", "SpO2 artefact", () => editor.cover("spo2-artefact")],
      ["begin", "B", "Begin the analysis here", () => editor.limit(0)],
      ["finish", "F", "Finish the analysis here", () => editor.limit(1)],
      ["diary", "T", "Begin and finish at the times in the patient's diary", () => editor.followDiary()],
    ],
    "Channels": [
      ["channelDown", "↓", "Choose the next channel", chooseChannel(1)],
      ["channelUp", "↑", "Choose the one before", chooseChannel(-1)],
      ["gainUp", "+ =", "More gain", gain(GAIN_STEP), true],
      ["gainDown", "-", "Less gain", gain(-GAIN_STEP), true],
      ["gainReset", "0", "The night's own gain", gain(0)],
      ["moveDown", "Shift+↓", "Move it down", reorder(1)],
      ["moveUp", "Shift+↑", "Move it up", reorder(-1)],
      ["channels", "V", "Show and hide channels", () => dialogs.channels()],
      ["shift", "L", "Shift SpO2 by the night's lag", shiftSpo2],
    ],
    "The draft": [
      ["undo", "Z Ctrl+Z", "Undo", () => editor.travel("undo"), true],
      ["redo", "Shift+Z Ctrl+Shift+Z Ctrl+Y", "Redo", () => editor.travel("redo"), true],
      ["save", "Ctrl+S", "Save as a new version", () => dialogs.save()],
      ["conflict", "K", "Show the next conflict", showConflict],
      ["keys", "?", "This list", () => dialogs.keys()],
      ["keepMine", "", "", resolve(1, true)],
      ["keepTheirs", "", "", resolve(1, false)],
      ["keepAllMine", "", "", resolve(Infinity, true)],
      ["keepAllTheirs", "", "", resolve(Infinity, false)],
    ],
  };
}
