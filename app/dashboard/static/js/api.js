// The public HTTP API. Paths are relative, so the dashboard also works under a proxy's prefix.

import { askForKey, authorisation } from "./key.js";

const RETRY_MILLISECONDS = 1500;

/** An RFC 9457 answer; `status` is 0 when there was no answer at all. */
export class Problem extends Error {
  constructor({ status, detail, line, column, source }) {
    super(detail);
    Object.assign(this, { status, line, column, source });
  }

  get mayPass() {
    return [0, 429, 502, 503, 504].includes(this.status);
  }
}

export function address(path, query = {}) {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    [value ?? []].flat().map((one) => [name, one]),
  );
  return `v1/${path}${pairs.length ? `?${new URLSearchParams(pairs)}` : ""}`;
}

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

export async function request(url, options = {}) {
  const sent = authorisation();
  const response = await fetch(url, { ...options, headers: { ...options.headers, ...sent } }).catch(() => {
    options.signal?.throwIfAborted();
    throw new Problem({ status: 0, detail: "The service does not answer." });
  });
  if (response.ok) return response;
  if (response.status === 401 && (await askForKey(sent))) return request(url, options);
  const problem = await response.json().catch(() => ({ detail: `The service answered ${response.status}.` }));
  throw new Problem({ ...problem, status: response.status });
}

/** A seed may have more digits than a JavaScript number holds, so it is kept as text. */
const parse = (text) => JSON.parse(text.replace(/"seed": ?(\d{16,})/g, '"seed":"$1"'));

export const get = async (path, query, signal) =>
  parse(await (await request(address(path, query), { signal })).text());

export const remove = (path) => request(address(path), { method: "DELETE" });

/** A form or a file goes as it is, and anything else as JSON. */
export async function post(path, body, query) {
  const asIs = body === undefined || body instanceof FormData || body instanceof Blob;
  const content = asIs
    ? { body }
    : { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  return (await request(address(path, query), { method: "POST", ...content })).json();
}

/** A job's events until its end, across lost connections. EventSource cannot send a key, so this reads them. */
export async function* jobEvents(id, signal) {
  while (true) {
    try {
      for await (const event of events(await request(address(`jobs/${id}/events`), { signal }))) {
        yield event;
        if (event.name === "end") return;
      }
    } catch (error) {
      if (!(error.mayPass || error instanceof TypeError)) throw error;
    }
    yield { name: "lost" };
    await pause(RETRY_MILLISECONDS);
  }
}

async function* events(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unread = "";
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    const blocks = (unread + piece.value).split("\n\n");
    unread = blocks.pop();
    for (const block of blocks) {
      const field = (name) =>
        block
          .split("\n")
          .find((line) => line.startsWith(name))
          ?.slice(name.length);
      if (field("event: ")) yield { name: field("event: "), data: parse(field("data: ")) };
    }
  }
}
