// Requests to the server. A failure is an Error whose message is fit to show.

const PATIENCE_MS = 15_000;
const NO_ANSWER = "The server did not answer. Check the connection, and try again.";

/** A template tag that percent-encodes what is put into a path. */
export const path = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

export function query(fields) {
  const given = Object.entries(fields).filter(([, value]) => value != null && value !== "");
  return given.length ? `?${new URLSearchParams(given)}` : "";
}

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

export const get = (url, fields = {}) => request("GET", url + query(fields));

/** Post a file. Unlike fetch, XMLHttpRequest tells how much has gone. */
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

export const openSocket = (url) => new WebSocket(location.origin.replace("http", "ws") + url);

/** Close a socket, and hear no more of it. */
export function dropSocket(socket) {
  if (!socket) return;
  socket.onmessage = socket.onclose = null;
  socket.close();
}

export const decodeBase64 = (text) => {
  const characters = atob(text);
  return new Uint8Array(characters.length).map((_, at) => characters.charCodeAt(at));
};

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

function answer(status, text) {
  let body = null;
  try {
    body = JSON.parse(text);
  } catch {
    // No content, or a proxy's page of HTML.
  }
  if (status < 300) return body;
  const detail =
    status === 401
      ? "This screen is signed out. Reload the page, and sign in."
      : (body?.detail ?? `The server answered with error ${status}. Try again.`);
  throw Object.assign(new Error(detail), { status });
}
