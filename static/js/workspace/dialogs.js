// Saving and discarding, the choice of channels, and the list of keys.

import { byId, element } from "../page.js";
import { counted, isBreathing, isDesaturation } from "./marks.js";
import { classOf, put } from "./panel.js";

export function makeDialogs(view, keeper) {
  const { sheet } = view;
  const complain = (id, error) => (put(id, error?.message ?? "").hidden = !error);
  let shownMarks = null;
  const scoring = () => JSON.stringify([view.night.version, [...sheet.changes].sort()]);

  function summarise() {
    const { figures, problem } = sheet.verdict;
    const [doubts, { seenPercent }] = [sheet.doubts.length, view.unseen];
    const [events, dips] = [isBreathing, isDesaturation].map((isKind) => sheet.marks.filter((mark) => isKind(mark) && sheet.lapsed(mark)).length);
    const lines = [
      problem ?? `${figures.name} ${figures.index ?? "unknown"}${figures.classes ? `: ${classOf(figures).toLowerCase()}` : ""}.`,
      `${counted(sheet.changes.size, "edit")}${view.blind ? "" : ` to version ${view.night.version}`}. ${seenPercent}% of the monitoring time was looked at.`,
      doubts && `${counted(doubts, "uncertain event")} left undecided.`,
      events + dips && `Shown as not counted, and left out of the version: ${counted(events, "event")} and ${counted(dips, "desaturation")}.`,
      view.blind && "It is kept beside the clinical scoring, which stays as it is.",
      view.night.is_signed && "The signed report stays as it is. The new version needs a signature of its own.",
      ...sheet.verdict.others,
    ];
    byId("save-summary").replaceChildren(...lines.filter(Boolean).map((line) => element("li", {}, line)));
    shownMarks = scoring();
  }

  async function prepare() {
    await keeper.settled();
    const isNews = shownMarks !== null && shownMarks !== scoring();
    summarise();
    if (sheet.conflicts.length) throw new Error("Some of your edits conflict with a newer version. Go back and decide them first.");
    if (isNews) throw new Error("The night has just changed, and your edits are replayed on it. Look at the figures, and save again.");
  }

  /** Runs `work` with the dialog's buttons off, and shows its refusal there. */
  async function busy(name, work) {
    const button = byId(`${name}-now`);
    if (button.ariaDisabled === "true") return;
    button.ariaDisabled = "true";
    complain(`${name}-problem`, null);
    await work().catch((error) => complain(`${name}-problem`, error));
    button.ariaDisabled = "false";
  }

  let preparing = null;
  byId("save-now").onclick = async () => {
    // Enter may come before the summary has.
    if (await preparing) return;
    busy("save", async () => {
      if (!keeper.unanswered) await prepare();
      await keeper.end("save").catch(async (error) => {
        if (error.status === 409) await prepare();
        throw error;
      });
    });
  };
  byId("discard").onclick = () => {
    byId("save-dialog").close();
    byId("discard-dialog").showModal();
  };
  byId("discard-now").onclick = () => busy("discard", () => keeper.settled().then(() => keeper.end("discard")));

  function tick(text, checked, change) {
    const box = element("input", { type: "checkbox", checked, onchange: () => change(box.checked) });
    return element("label", {}, box, ` ${text}`);
  }

  function listChannels(focused) {
    const { layout, night } = view;
    const roles = layout.order.filter((role) => role in night.channels);
    const rows = roles.map((role, index) => {
      const { name } = night.channels[role];
      const mover = (by, sign, words) => element("button", {
        type: "button", id: `move-${role}${by}`, ariaLabel: `Move ${name} ${words}`, className: "small",
        onclick({ target }) {
          const swapped = { [role]: roles[index + by], [roles[index + by]]: role };
          if (roles[index + by]) view.setLayout({ order: layout.order.map((each) => swapped[each] ?? each) });
          listChannels(target.id);
        },
      }, sign);
      const show = (shown) => view.setLayout({ hidden: [...layout.hidden.filter((each) => each !== role), ...(shown ? [] : [role])] });
      return element("div", { className: "row" }, tick(name, !layout.hidden.includes(role), show), element("span", { className: "actions" }, mover(-1, "↑", "up"), mover(1, "↓", "down")));
    });
    const desaturations = tick("Automatic desaturations", view.showsDesaturations, (shown) => {
      view.showsDesaturations = shown;
      view.changed();
    });
    byId("channel-list").replaceChildren(...rows, element("p", {}, desaturations));
    if (focused) byId(focused).focus();
  }

  return {
    keys: () => byId("keys-dialog").showModal(),
    channels() {
      listChannels();
      byId("channels-dialog").showModal();
    },
    save() {
      view.noteSeen();
      const version = view.night.version;
      shownMarks = null;
      byId("save-summary").replaceChildren(element("li", {}, "Working out the figures…"));
      byId("save-dialog").showModal();
      // Gives whether a newer version came to light, which the user must see before saving.
      preparing = busy("save", prepare).then(() => {
        preparing = null;
        if (view.night.version !== version && !sheet.conflicts.length) complain("save-problem", new Error(view.message.text));
        return view.night.version !== version;
      });
    },
  };
}
