// Show an answer. Everything goes in as text, and pictures as images, so no name can run as code.

import { $, button, element } from "./dom.js";

const MAX_ROWS = 256;

function fill(table, { headings = [], rows = [], note } = {}) {
  table.replaceChildren();
  if (!rows.length) return;
  table.createTHead().insertRow().append(...headings.map((text) => element("th", {}, text)));
  const body = table.createTBody();
  for (const row of rows.slice(0, MAX_ROWS)) body.insertRow().append(...row.map((text) => element("td", {}, text)));
  const notes = [note, rows.length > MAX_ROWS && `These are the first ${MAX_ROWS} rows; a download has all.`].filter(Boolean);
  if (notes.length) table.createCaption().textContent = notes.join(" ");
}

export function show({ warnings = [], table, rates, users, antennas, formats = [], picture, ...texts }) {
  for (const id of ["question", "reading", "headline", "details"]) $(id).textContent = texts[id] ?? "";
  $("warnings").replaceChildren(...warnings.map((note) => element("li", {}, note)));
  fill($("table"), table);
  fill($("rate-table"), rates);
  fill($("user-table"), users);
  fill($("antenna-table"), antennas);
  $("downloads").hidden = !formats.length;
  $("formats").replaceChildren(...formats.map((format) => button(format, null)));
  $("answer").classList.remove("stale");
  showPicture(picture && new Blob([picture], { type: "image/svg+xml" }));
}

export function showPicture(blob) {
  URL.revokeObjectURL($("picture").src);
  $("picture").hidden = !blob;
  if (blob) Object.assign($("picture"), { src: URL.createObjectURL(blob), alt: `Chart: ${$("headline").textContent}` });
}
