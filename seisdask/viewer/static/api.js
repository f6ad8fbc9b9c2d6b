// Requests to the viewer's own server. Addresses are relative, so that a proxy may add a prefix.

const token = new URLSearchParams(location.search).get("token") ?? "";
const GONE = "The viewer does not answer. If it was stopped, start it again and open its new link.";

function address(/** @type {string} */ path, /** @type {string[]} */ jobs = []) {
  return `${path}?${new URLSearchParams([["token", token], ...jobs.map((job) => ["job", job])])}`;
}

/**
 * @param {string} path
 * @param {object} question
 * @param {AbortSignal | null} signal
 * @returns {Promise<{header: any, values: Float32Array}>}
 */
export async function ask(path, question, signal = null) {
  const gone = () => Promise.reject(new Error(GONE));
  const response = await fetch(address(path), {
    method: "POST",
    body: JSON.stringify(question),
    signal,
  }).catch(gone);
  if (!response.ok) {
    const isOurs = response.headers.get("Content-Type")?.startsWith("text/plain");
    throw new Error(isOurs ? await response.text() : `${GONE} (${response.status})`);
  }
  const bytes = await response.arrayBuffer().catch(gone);
  const length = new DataView(bytes).getUint32(0, true);
  const header = JSON.parse(new TextDecoder().decode(new Uint8Array(bytes, 4, length)));
  return { header, values: new Float32Array(bytes, 4 + length) };
}

/** The share of each job that is done. @returns {Promise<Record<string, number>>} */
export function progressOf(/** @type {string[]} */ jobs) {
  return fetch(address("progress", jobs))
    .then((response) => response.json())
    .catch(() => ({}));
}

/** Behind a proxy, the server may not notice that a request was aborted. */
export function drop(/** @type {string} */ job) {
  fetch(address("progress", [job]), { method: "DELETE", keepalive: true }).catch(() => {});
}

export const messageOf = (/** @type {unknown} */ error) =>
  error instanceof Error ? error.message : String(error);
