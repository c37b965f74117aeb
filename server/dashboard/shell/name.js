// The name that this screen puts to acknowledgements and reviews.

import { find } from "../common/dom.js";
import { recall, remember } from "../common/storage.js";

const KEY = "name.1";
const input = /** @type {HTMLInputElement} */ (find("#screen-name"));

// The server refuses a name with a tab or the like, and no acknowledgement may fail for that.
export const screenName = () => input.value.replace(/[\p{C}\p{Z}]+/gu, " ").trim();

export function startName() {
  input.value = String(recall(KEY) ?? "");
  input.addEventListener("input", () => remember(KEY, screenName()));
  input.addEventListener("keydown", ({ key }) => key === "Enter" && input.blur());
}
