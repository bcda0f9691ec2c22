// Calls to the service, and the curl command for each.

import { $ } from "./dom.js";
import { FieldErrors } from "./errors.js";

export class Unavailable extends Error {}

// A request is { route, body }, with a `file` if the channel is in one. With a `format` the reply
// is a blob.
export async function call({ route, body, file, method = body ? "POST" : "GET" }, { format, picture } = {}) {
  const key = $("key").value.trim();
  if (!/^[ -~]*$/.test(key)) throw new FieldErrors([{ pointer: "/key", detail: "A key is plain ASCII." }]);
  let sent = body && JSON.stringify(body);
  if (file) {
    const form = new FormData();
    form.append("channel", file);
    form.append("problem", sent);
    sent = form;
  }
  const headers = key ? { Authorization: `Bearer ${key}` } : {};
  const query = format ? `?format=${format}` : picture ? "?picture=svg" : "";
  const reply = await fetch(`v1/${route}${query}`, { method, headers, body: sent }).catch(() => {
    throw new Unavailable("The service does not answer. Check that it is running.");
  });
  if (reply.ok) return format ? reply.blob() : reply.json();

  const problem = await reply.json().catch(() => ({ detail: `The reply was ${reply.status}.` }));
  if (reply.status === 401) throw new FieldErrors([{ pointer: "/key", detail: "Enter a valid API key." }]);
  if (problem.errors) throw new FieldErrors(problem.errors);
  throw new (reply.status === 503 ? Unavailable : Error)(problem.detail);
}

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

export function curlFor({ route, body, file }) {
  const words = [`curl ${quoted(new URL(`v1/${route}`, location).href)}`];
  // The key itself stays off the screen.
  if ($("key").value.trim()) words.push('-H "Authorization: Bearer $PGPC_KEY"');
  const json = JSON.stringify(body);
  if (file) {
    words.push(`-F ${quoted(`channel=@"${file.name.replace(/["\\]/g, "\\$&")}"`)}`);
    words.push(`--form-string ${quoted(`problem=${json}`)}`);
  } else {
    words.push(`-d ${quoted(json)}`);
  }
  return words.join(" \\\n  ");
}
