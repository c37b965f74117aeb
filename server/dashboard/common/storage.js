// What this browser remembers. If storage is forbidden, full or spoilt, the page does without.

const PREFIX = "seizure-detector.";

/** @param {string} key */
export function recall(key) {
  try {
    return JSON.parse(localStorage.getItem(PREFIX + key) ?? "null");
  } catch {
    return null;
  }
}

/** @type {(key: string, value: unknown) => void} */
export function remember(key, value) {
  try {
    localStorage.setItem(PREFIX + key, JSON.stringify(value));
  } catch {
    // It then lasts until the page is closed.
  }
}

/** @param {string} key */
export function forget(key) {
  if (recall(key) !== null) localStorage.removeItem(PREFIX + key);
}

/**
 * Give each value whose key starts so, with the rest of its key.
 * @param {string} start
 */
export function remembered(start) {
  try {
    return Object.keys(localStorage)
      .filter((key) => key.startsWith(PREFIX + start))
      .map((key) => [key.slice((PREFIX + start).length), recall(key.slice(PREFIX.length))]);
  } catch {
    return [];
  }
}
