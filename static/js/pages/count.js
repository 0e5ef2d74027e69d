// The worklist's count, on a page that could not wait for it.

import { element, fetchJson, wait } from "../page.js";

const AFTER_MILLISECONDS = 600;
const menu = document.querySelector("nav[data-count]");

await wait(AFTER_MILLISECONDS);
const { count } = await fetchJson(menu.dataset.count).catch(() => ({}));
const unseen = element("span", { className: "unseen" }, " waiting");
if (count !== undefined) menu.querySelector("a").querySelector(".count")?.remove();
if (count) menu.querySelector("a").append(" ", element("span", { className: "count" }, count, unseen));
