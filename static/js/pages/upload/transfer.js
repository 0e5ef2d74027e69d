// Send a file in chunks. The server knows an upload by its checksum, so the same file goes on
// where it stopped, after a dropped connection or a reload.

import { ask, byId, wait } from "../../page.js";
import { Sha256 } from "./sha256.js";

const HASH_AT_ONCE_BYTES = 64 << 20;
const HASH_STEP_BYTES = 8 << 20;
const MAX_PAUSE_MILLISECONDS = 8000;

/** The sentence in the page's language. */
export function word(english) {
  const words = [...(byId("upload-words")?.content.children ?? [])];
  return words.find((one) => one.dataset.for === english)?.textContent ?? english;
}

export async function checksum(blob, progress) {
  // The browser's own is faster, but takes a file whole and only on a secure page.
  if (crypto.subtle && blob.size <= HASH_AT_ONCE_BYTES) {
    const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", await blob.arrayBuffer()));
    return [...digest].map((byte) => byte.toString(16).padStart(2, "0")).join("");
  }
  const hash = new Sha256();
  for (let start = 0; start < blob.size; start += HASH_STEP_BYTES) {
    hash.update(new Uint8Array(await blob.slice(start, start + HASH_STEP_BYTES).arrayBuffer()));
    progress(start / blob.size);
  }
  return hash.finish();
}

/** Ask until the server answers. Every step of an upload can safely be repeated. */
export async function insist(url, body, signal, say) {
  for (let pause = 500; ; pause = Math.min(2 * pause, MAX_PAUSE_MILLISECONDS)) {
    try {
      return await ask(url, body, signal);
    } catch (error) {
      if (!error.passes) throw error;
      // A 503 names the service that is away.
      if (error.status === 503) say(`${error.message} ${word("This page keeps trying while it is open.")}`);
      else say(word(error.status === 429 ? "Waiting for its turn" : "The connection is lost. Trying again"));
    }
    await wait(pause);
  }
}

/** A step that a worker does, with its progress. */
export async function follow(url, body, signal, say, doing) {
  say(doing, null);
  for (;;) {
    const answer = await insist(`${url}?follow`, body, signal, say);
    if (!answer.pending) return answer;
    say(answer.state === "queued" ? `${word("Keep this page open.")} ${answer.step}` : doing, answer.progress);
    await wait(200);
  }
}

export async function sendChunks(base, upload, blob, signal, say) {
  let { received } = upload;
  while (received < blob.size) {
    say(word("Uploading"), received / blob.size);
    const chunk = blob.slice(received, received + upload.chunk_bytes);
    ({ received } = await insist(`${base}${upload.id}/chunk/${received}/`, chunk, signal, say));
  }
  await follow(`${base}${upload.id}/finish/`, {}, signal, say, word("Checking that it arrived whole"));
}
