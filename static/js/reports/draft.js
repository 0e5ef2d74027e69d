// Keeps what is typed as a draft on the server. Nothing is stored in the browser.

import { byId, fetchJson, renewToken, wait } from "../page.js";

const PAUSE_MILLISECONDS = 400;
const RETRY_MILLISECONDS = 3000;

export function keepDraft(form) {
  let [changes, keptChanges, timer, sending, isSigning] = [0, 0, 0, null, false];

  async function send() {
    await sending;
    if (changes === keptChanges) return true;
    sending = post();
    return sending;
  }

  async function post() {
    const [sent, body] = [changes, new FormData(form)];
    body.delete("csrfmiddlewaretoken");
    try {
      renewToken();
      await fetchJson(form.dataset.draft, body);
    } catch (error) {
      const advice =
        error.status === 401
          ? "You are signed out. Sign in again in another tab, and keep this one open."
          : error.message;
      Object.assign(byId("not-kept"), {
        hidden: false,
        textContent: `Your latest changes are not kept yet. ${advice}`,
      });
      byId("kept").textContent = "";
      clearTimeout(timer);
      timer = setTimeout(send, RETRY_MILLISECONDS);
      return false;
    }
    keptChanges = sent;
    byId("not-kept").hidden = true;
    byId("kept").textContent = "Your draft is kept.";
    return true;
  }

  form.addEventListener("input", (event) => {
    if (["answers", "shares", "unreviewed", "record"].includes(event.target.name)) return;
    changes += 1;
    byId("kept").textContent = "";
    clearTimeout(timer);
    timer = setTimeout(send, PAUSE_MILLISECONDS);
  });

  // The draft goes first: a form that is sent after the session has ended would be lost.
  form.addEventListener("submit", async (event) => {
    renewToken();
    if (isSigning || event.submitter?.formTarget || changes === keptChanges) return;
    event.preventDefault();
    clearTimeout(timer);
    if (!(await send())) return;
    // A form ignores a request to submit while it is still handling one.
    await wait(0);
    isSigning = true;
    form.requestSubmit(event.submitter);
    isSigning = false;
  });

  byId("discard").addEventListener("submit", renewToken);
  addEventListener("beforeunload", (event) => changes !== keptChanges && event.preventDefault());
}
