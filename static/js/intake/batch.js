// One patient's files, from the first byte to what became of them.

import { element, fetchJson } from "../page.js";
import { poll } from "../tasks/poll.js";
import { UNREADABLE } from "./card.js";
import { finish, retry, sendChunks, word } from "./transfer.js";

/** Gives where to go next, or null if the cards say why they were not sent. */
export async function sendBatch(cards, base, about, cutting) {
  const stop = new AbortController();
  const { signal } = stop;
  const say = (text, share) => {
    for (const card of cards) card.say(text, share);
  };
  let address = null;
  for (const card of cards) card.addEventListener("gone", () => stop.abort());
  try {
    if (cards.some((card) => card.stage === "gone")) stop.abort();
    const files = [];
    for (const card of cards) files.push(await card.prepare(cutting));
    const batch = await retry(
      `${base}begin/`,
      { ...about, files: files.map((file) => file.about) },
      signal,
      say,
    );
    address = `${base}${batch.id}/`;
    for (const [position, { blob }] of files.entries()) {
      const card = cards[position];
      await sendChunks(
        `${address}chunk/${position}/`,
        blob,
        batch.received[position],
        batch.chunk_bytes,
        signal,
        card.say,
      );
      card.say(word("Uploading"), 1);
    }
    signal.throwIfAborted();
    for (const card of cards) card.part.cancel.hidden = true;
    // Once the server has answered, the work goes on without this page.
    const outcome = await finish(address, signal, say, () => {
      for (const card of cards) card.setStage("sent");
    });
    say("");
    return { ...outcome, address };
  } catch (error) {
    for (const card of cards) card.setStage("waiting");
    say("");
    // If this fails, the upload is listed as left halfway.
    if (signal.aborted && address) fetchJson(`${address}cancel/`, {}).catch(() => {});
    if (!signal.aborted)
      cards[0].fail(error instanceof DOMException ? new Error(word(UNREADABLE)) : error);
    return null;
  }
}

/** For a page with several patients' files, which stays open. */
export async function showOutcome(cards, outcome) {
  const say = (text) => {
    for (const card of cards) card.say(text);
  };
  let now = outcome;
  while (now.task) {
    await poll(now.task, say);
    now = await finish(outcome.address, undefined, say, () => {});
  }
  say(`${now.outcome} `);
  for (const card of cards) card.part.state.append(element("a", { href: outcome.url }, "Open it"));
}
