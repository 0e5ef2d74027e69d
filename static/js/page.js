// What every page's script needs.

export const byId = (id) => document.getElementById(id);
export const wait = (milliseconds) => new Promise((done) => setTimeout(done, milliseconds));

/** Strings among the children stay text. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }

  /** Whether the same request may work a little later. */
  get isRetryable() {
    return [0, 408, 429, 502, 503, 504].includes(this.status);
  }
}

/** Signing in again, in any tab, replaces the token. */
export function renewToken() {
  const token = document.cookie.match(/csrftoken=(\w+)/)?.[1];
  for (const field of token ? document.getElementsByName("csrfmiddlewaretoken") : []) field.value = token;
}

/** A GET, or with a body a POST. A plain object goes as JSON. */
export async function fetchJson(url, body, signal) {
  const options = { signal, redirect: "manual", headers: { Accept: "application/json" } };
  if (body !== undefined) {
    options.method = "POST";
    options.body = body.constructor === Object ? JSON.stringify(body) : body;
    options.headers["X-CSRFToken"] = document.querySelector("[name=csrfmiddlewaretoken]").value;
  }
  const translated = byId("patient-words")?.dataset ?? {};
  let response, answer;
  try {
    response = await fetch(url, options);
    answer = await response.json();
  } catch (error) {
    if (signal?.aborted) throw error;
    if (!response || response.ok) throw new Refusal(translated.away ?? "The server cannot be reached.", 0);
  }
  if (response.type === "opaqueredirect") {
    throw new Refusal("You are signed out. Sign in again in another tab, or reload this page.", 401);
  }
  if (!response.ok) throw new Refusal(answer?.detail ?? translated.refused ?? "The server refused that.", response.status);
  return answer;
}
