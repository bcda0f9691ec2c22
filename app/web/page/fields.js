// Read a field, and show errors at theirs.

export const $ = (id) => document.getElementById(id);

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

export class FieldErrors extends Error {
  constructor(errors) {
    super(errors[0].detail);
    this.errors = errors;
  }
}

export const fieldError = (pointer, detail) => new FieldErrors([{ pointer, detail }]);

// What is not a number goes as text, and the service then says what is wrong with it.
const numberOrText = (text) => (NUMBER.test(text) && isFinite(text) ? Number(text) : text);

export function readNumber(input) {
  const text = input.value.trim();
  return text === "" ? undefined : numberOrText(text);
}

export function readList(input) {
  // "1,5" could be one number or two.
  if (/^\s*-?\d+,\d+\s*$/.test(input.value)) {
    throw fieldError(input.dataset.pointer, "Write a decimal point, or put a space after the comma.");
  }
  return input.value.split(/[\s,;]+/).filter(Boolean).map(numberOrText);
}

export function readJson(input) {
  try {
    return input.value.trim() ? JSON.parse(input.value) : undefined;
  } catch (error) {
    throw fieldError(input.dataset.pointer, `This is not valid JSON: ${error.message}`);
  }
}

export function clearErrors() {
  for (const note of document.querySelectorAll(".error")) note.remove();
  for (const input of document.querySelectorAll("[aria-invalid]")) {
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-describedby");
  }
}

// Returns the errors that belong to no field.
export function showErrors(errors) {
  // The closest field that is not hidden.
  const inputs = [...document.querySelectorAll("[data-pointer]")]
    .filter((input) => !input.closest("[hidden]"))
    .sort((a, b) => b.dataset.pointer.length - a.dataset.pointer.length);
  const homeless = errors.filter(({ pointer, detail }, k) => {
    // In an upload, /channel is the file itself.
    const isUpload = pointer === "/channel" && $("model").hidden;
    const place = isUpload ? "/file" : pointer.replace(/^\/problem(?=\/)/, "");
    const input = inputs.find(({ dataset }) => `${place}/`.startsWith(`${dataset.pointer}/`));
    if (!input) return true;
    const within = place.slice(input.dataset.pointer.length + 1);
    const note = Object.assign(document.createElement("p"), { className: "error", id: `error-${k}` });
    note.textContent = within && input.tagName === "TEXTAREA" ? `${within}: ${detail}` : detail;
    (input.closest(".row") ?? input.closest("label")).after(note);
    input.setAttribute("aria-invalid", "true");
    input.setAttribute("aria-describedby", note.id);
    input.closest("details")?.setAttribute("open", "");
    return false;
  });
  document.querySelector("[aria-invalid]")?.focus();
  return homeless;
}
