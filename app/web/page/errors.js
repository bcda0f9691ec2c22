// Errors, and showing each at its field.

import { element } from "./dom.js";

export class FieldErrors extends Error {
  constructor(errors) {
    super(errors[0].detail);
    this.errors = errors;
  }
}

export const fieldError = (pointer, detail) => new FieldErrors([{ pointer, detail }]);

export function clearErrors() {
  for (const note of document.querySelectorAll(".error")) note.remove();
  for (const input of document.querySelectorAll("[aria-invalid]")) {
    input.removeAttribute("aria-invalid");
    input.setAttribute("aria-describedby", `hint${input.dataset.pointer}`);
  }
}

// Returns the errors that belong to no field.
export function showErrors(errors, hasFile) {
  // The closest field that is not hidden.
  const inputs = [...document.querySelectorAll("[data-pointer]")]
    .filter((input) => !input.closest("[hidden]"))
    .sort((a, b) => b.dataset.pointer.length - a.dataset.pointer.length);
  const homeless = errors.filter(({ pointer, detail }, k) => {
    // In an upload, /channel is the file itself.
    const place = hasFile && pointer === "/channel" ? "/file" : pointer.replace(/^\/problem(?=\/)/, "");
    const input = inputs.find(({ dataset }) => `${place}/`.startsWith(`${dataset.pointer}/`));
    if (!input) return true;
    const within = place.slice(input.dataset.pointer.length + 1);
    const where = /^[\d/]+$/.test(within) ? `Entry ${within.replaceAll("/", ", ")}` : within;
    const note = element("p", { className: "error", id: `error-${k}` }, where ? `${where}: ${detail}` : detail);
    (input.closest(".row") ?? input.closest("label") ?? input).after(note);
    input.setAttribute("aria-invalid", "true");
    input.setAttribute("aria-describedby", note.id);
    for (const fold of document.querySelectorAll("details")) fold.open ||= fold.contains(input);
    return false;
  });
  document.querySelector("[aria-invalid]")?.focus();
  return homeless;
}
