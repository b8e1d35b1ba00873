// Requests to the server. URLs are relative, so the console works behind a proxy that adds a prefix.

/** @import {Problem} from "./shapes.js" */

const TOKEN_KEY = "hornbase-token";
/** In characters. The page stands still while it takes in an event, and for a longer one that shows. */
const LONGEST_EVENT = 4_000_000;

/** The server's refusal, or the lack of any reply. */
export class Failure extends Error {
  /** @param {Problem} problem */
  constructor(problem) {
    super(problem.message);
    this.problem = problem;
  }
}

/**
 * @param {unknown} error
 * @returns {Problem}
 */
export function problemOf(error) {
  if (error instanceof Failure) return error.problem;
  return { message: error instanceof Error ? error.message : `${error}` };
}

/** Sends `unauthorized` when the server refuses the token. */
export const access = new EventTarget();

export function token() {
  return sessionStorage.getItem(TOKEN_KEY) ?? "";
}

/** @param {string} value The token, kept until the tab is closed. An empty one forgets it. */
export function setToken(value) {
  if (value) sessionStorage.setItem(TOKEN_KEY, value);
  else sessionStorage.removeItem(TOKEN_KEY);
}

function unreachable() {
  const hint = "check that it is still running, and try again";
  return new Failure({ code: "unreachable", message: "the server does not answer", hint });
}

/**
 * @param {number} status
 * @param {string} body
 */
function refusal(status, body) {
  if (status === 401) access.dispatchEvent(new Event("unauthorized"));
  try {
    return new Failure(JSON.parse(body).error);
  } catch {
    // A proxy in front of the server has replied.
    return new Failure({
      code: "unavailable",
      message: `the reply has status ${status}, and is not Hornbase's`,
    });
  }
}

/**
 * @param {string} path What follows `/v1/db`.
 * @param {RequestInit} options
 */
export async function send(path, options = {}) {
  const headers = new Headers(options.headers);
  if (token()) headers.set("Authorization", `Bearer ${token()}`);
  const response = await fetch(`v1/db${path}`, { ...options, headers, cache: "no-store" }).catch(() => {
    options.signal?.throwIfAborted();
    throw unreachable();
  });
  if (!response.ok) throw refusal(response.status, await response.text());
  return response;
}

/**
 * @param {string} path
 * @param {RequestInit} [options]
 */
export async function json(path, options) {
  return (await send(path, options)).json();
}

/**
 * Gets all of a file, or throws. Through a proxy, one that broke off can look complete, so the server is asked
 * to follow the last byte with a mark.
 * @param {string} path
 * @param {AbortSignal} signal
 */
export async function wholeFile(path, signal) {
  const response = await send(path, { signal, headers: { Prefer: "end-mark" } });
  const mark = response.headers.get("Hornbase-End-Mark") ?? "";
  const body = await response.blob().catch(() => signal.throwIfAborted());
  const length = (body?.size ?? 0) - mark.length;
  if (body && length >= 0 && (await body.slice(length).text()) === mark) {
    return body.slice(0, length, body.type);
  }
  const hint = "if the network is sound, the server's log has the cause";
  throw new Failure({ message: "the download broke off, so nothing was saved", hint });
}

/**
 * Posts a file, which the browser streams from disk. Only XMLHttpRequest tells how far that has come.
 * @param {string} path
 * @param {Blob} body
 * @param {AbortSignal} signal
 * @param {(fraction: number) => void} onProgress
 * @returns {Promise<string>}
 */
export function upload(path, body, signal, onProgress) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", `v1/db${path}`);
    if (token()) request.setRequestHeader("Authorization", `Bearer ${token()}`);
    request.upload.onprogress = (event) => onProgress(event.loaded / (event.total || 1));
    request.onload = () => {
      if (request.status === 200) resolve(request.responseText);
      else reject(refusal(request.status, request.responseText));
    };
    request.onerror = () => {
      const hint = "the server may have stopped, or the file may have changed since it was chosen";
      reject(new Failure({ message: "the upload broke off", hint }));
    };
    request.onabort = () => reject(signal.reason);
    signal.addEventListener("abort", () => request.abort());
    request.send(body);
  });
}

/**
 * Server-sent events. They are read through fetch, as an EventSource can neither send a token nor read an
 * error. A stream has no proper end, so this always ends by throwing.
 * @param {string} path
 * @param {AbortSignal} signal
 */
export async function* events(path, signal) {
  const body = /** @type {ReadableStream<BufferSource>} */ ((await send(path, { signal })).body);
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let [unfinished, name, data] = ["", "", ""];
  for (;;) {
    const { value } = await reader.read().catch(() => ({ value: undefined }));
    signal.throwIfAborted();
    if (value === undefined) throw unreachable();
    const lines = value.split("\n");
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() ?? "";
    if (unfinished.length > LONGEST_EVENT) {
      await reader.cancel();
      const hint = "narrow the goal, or watch a count, as in `aggregate_all(count, Goal, N)`";
      throw new Failure({
        code: "too_large",
        message: "the goal has too many answers to follow in a page",
        hint,
      });
    }
    for (const line of lines) {
      if (line.startsWith("event:")) name = line.slice(6).trim();
      else if (line.startsWith("data:")) data += line.slice(5);
      else if (line === "" && data) {
        yield { name, data: JSON.parse(data) };
        [name, data] = ["", ""];
      }
    }
  }
}
