// The one way to follow a worker's task.

import { fetchJson, wait } from "../page.js";

const QUICK_ROUNDS = 40;
const [QUICK_MILLISECONDS, SLOW_MILLISECONDS] = [100, 1000];

/** Gives the task's last state, or null if it has gone. `show` gets a step and a share done. */
export async function poll(address, show, away = "Waiting for the server") {
  for (let round = 0; ; round++) {
    try {
      const task = await fetchJson(`${address}?language=${document.documentElement.lang}`);
      if (!task.pending) return task.state;
      show(task.step, task.progress);
    } catch (error) {
      if (error.status === 404) return null;
      show([503, 507].includes(error.status) ? error.message : away, null);
    }
    await wait(round < QUICK_ROUNDS ? QUICK_MILLISECONDS : SLOW_MILLISECONDS);
  }
}
