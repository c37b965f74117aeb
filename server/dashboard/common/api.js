// Requests to the server. A failure is an Error whose message is fit to show.

const PATIENCE_MS = 15_000;
const NO_ANSWER = "The server did not answer. Check the connection, and try again.";

/** The server answered, and said no. */
export class Refusal extends Error {
  /**
   * @param {string} message
   * @param {number} status
   * @param {string} [detail] The same for an engineer.
   */
  constructor(message, status, detail) {
    super(message);
    this.detail = detail;
    this.status = status;
  }
}

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

/**
 * A template tag that percent-encodes what is put into a path.
 * @param {TemplateStringsArray} parts
 * @param {...string} values
 */
export const path = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

/** @param {Record<string, unknown>} fields */
export function query(fields) {
  const given = Object.entries(fields).filter(([, value]) => value != null && value !== "");
  return given.length
    ? `?${new URLSearchParams(given.map(([key, value]) => [key, String(value)]))}`
    : "";
}

/**
 * @template [Answer=unknown]
 * @param {string} method
 * @param {string} url
 * @param {object} [body]
 * @returns {Promise<Answer>}
 */
export async function request(method, url, body, patienceMs = PATIENCE_MS) {
  let response, text;
  try {
    response = await fetch(url, {
      method,
      headers: body && { "content-type": "application/json" },
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(patienceMs),
    });
    text = await response.text();
  } catch {
    throw new Error(NO_ANSWER);
  }
  return answer(response.status, text);
}

/**
 * @template [Answer=unknown]
 * @param {string} url
 * @param {Record<string, unknown>} fields
 * @returns {Promise<Answer>}
 */
export const get = (url, fields = {}) => request("GET", url + query(fields));

/**
 * Post a file. Unlike fetch, XMLHttpRequest tells how much has gone.
 * @template [Answer=unknown]
 * @param {string} url
 * @param {File} file
 * @param {(share: number) => void} onProgress
 * @param {AbortSignal} signal
 * @returns {Promise<Answer>}
 */
export function postFile(url, file, onProgress, signal) {
  return new Promise((resolve, reject) => {
    const post = new XMLHttpRequest();
    post.upload.onprogress = ({ loaded, total }) => onProgress(total ? loaded / total : 0);
    post.onload = () => resolve(post);
    post.onerror = post.onabort = () =>
      reject(new Error("The file did not get through. Check the connection and the size limit."));
    signal.addEventListener("abort", () => post.abort());
    post.open("POST", url);
    post.setRequestHeader("content-type", "application/octet-stream");
    post.send(file);
  }).then((post) => answer(post.status, post.responseText));
}

/** @param {string} url */
export const openSocket = (url) => new WebSocket(location.origin.replace("http", "ws") + url);

/**
 * Close a socket, and hear no more of it.
 * @param {WebSocket | null} socket
 */
export function dropSocket(socket) {
  if (!socket) return;
  socket.onmessage = socket.onclose = null;
  socket.close();
}

/** @param {string} text */
export const decodeBase64 = (text) => {
  const characters = atob(text);
  return new Uint8Array(characters.length).map((_, at) => characters.charCodeAt(at));
};

/** @param {number} ms */
export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/**
 * @param {number} status
 * @param {string} text
 */
function answer(status, text) {
  let body = null;
  try {
    body = JSON.parse(text);
  } catch {
    // No content, or a proxy's page of HTML.
  }
  if (status < 300) return body;
  const message =
    status === 401
      ? "This screen is signed out. Reload the page, and sign in."
      : (body?.message ?? body?.detail ?? `The server answered with error ${status}. Try again.`);
  throw new Refusal(message, status, body?.detail);
}
