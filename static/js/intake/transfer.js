// Send a batch of files in chunks. The server knows a batch by its files' names, sizes and times,
// so the same files go on where they stopped, after a dropped connection or a reload.

import { byId, fetchJson, wait } from "../page.js";
import { poll } from "../tasks/poll.js";

const MAX_PAUSE_MILLISECONDS = 8000;

/** The sentence in the page's language. */
export function word(english) {
  const words = [...(byId("upload-words")?.content.children ?? [])];
  return words.find((one) => one.dataset.for === english)?.textContent ?? english;
}

/** Until the server answers. Every step of an upload can safely be repeated. */
export async function retry(url, body, signal, say) {
  for (let pause = 500; ; pause = Math.min(2 * pause, MAX_PAUSE_MILLISECONDS)) {
    try {
      return await fetchJson(url, body, signal);
    } catch (error) {
      if (!error.isRetryable) throw error;
      // A 503 names the service that is away.
      if (error.status === 503)
        say(`${error.message} ${word("This page keeps trying while it is open.")}`);
      else
        say(
          word(
            error.status === 429 ? "Waiting for its turn" : "The connection is lost. Trying again",
          ),
        );
    }
    await wait(pause);
  }
}

/** `address` is that of one file of a batch. */
export async function sendChunks(address, blob, received, chunkBytes, signal, say) {
  // With null, another tab has sent the rest.
  while (received !== null && received < blob.size) {
    say(word("Uploading"), received / blob.size);
    // Read first, so that a card that was pulled out is not taken for a lost connection.
    const chunk = await blob.slice(received, received + chunkBytes).arrayBuffer();
    ({ received } = await retry(`${address}${received}/`, chunk, signal, say));
  }
}

/** Hand a batch over, and wait until a worker has read it. */
export async function finish(address, signal, say, onTaken) {
  say(word("Checking your files"), null);
  for (;;) {
    const answer = await retry(`${address}finish/`, {}, signal, say);
    onTaken();
    if (answer.url) return answer;
    await poll(answer.task, say, word("The connection is lost. Trying again"));
  }
}
