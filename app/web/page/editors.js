// Labelled fields for any schema. Each writes what is typed into its place in a draft.

import { button, element } from "./dom.js";
import { isBlank } from "./draft.js";
import { choicesOf, contentsOf, fieldsOf, objectsOf, rowOf, tagOf } from "./schema.js";
import { inWords } from "./words.js";

const LABELS = { "/channel": "Model", "/units/power": "Power in", "/units/gain": "Gains in" };

function labelOf(pointer, schema) {
  const words = inWords(pointer.split("/").at(-1)) || "or as values";
  return schema.label ?? LABELS[pointer] ?? words[0].toUpperCase() + words.slice(1);
}

// Names in backquotes are set as code.
const hintOf = (text = "", pointer) =>
  element("small", { id: `hint${pointer}` }, ...text.split("`").map((part, k) => (k % 2 ? element("code", {}, part) : part)));

function placeholderOf({ depths, types, choices }) {
  if (choices.length) return choices.join(", ");
  if (types.has("object")) return "name=value, …";
  if (depths.has(2) && !depths.has(1)) return "a row on each line, or JSON";
  if (!depths.has(1) || depths.has(0)) return "";
  return types.has("string") ? "a, b, …" : types.has("integer") ? "0-3, 7" : "1, 2.5, …";
}

function input(schema, holder, name, pointer, label) {
  const [choices, contents] = [choicesOf(schema), contentsOf(schema)];
  const control = choices
    ? element("select", {}, new Option("not set", ""), ...choices.map((choice) => new Option(choice)))
    : element(contents.depths.has(2) ? "textarea" : "input", { placeholder: placeholderOf(contents), spellcheck: false });
  Object.assign(control, { value: holder[name] ?? "", title: schema.description ?? "", oninput: () => (holder[name] = control.value) });
  control.dataset.pointer = pointer;
  control.setAttribute("aria-label", label);
  control.setAttribute("aria-describedby", `hint${pointer}`);
  return element("div", { className: "field" }, element("label", {}, label, control), hintOf(schema.description, pointer));
}

function object(schema, draft, pointer, label) {
  const [box, tag] = [element("div", { className: "fields" }), tagOf(schema)];
  const draw = () => {
    const editors = [...fieldsOf(schema, draft)].map(([name, field]) =>
      name === tag ? input(field, draft, name, `${pointer}/${name}`, label) : editor(field, draft, name, `${pointer}/${name}`),
    );
    box.replaceChildren(...editors);
    if (!tag) return;
    box.querySelector("select").onchange = () => {
      draw();
      box.querySelector("select").focus();
    };
  };
  draw();
  return box;
}

function rows(schema, drafts, pointer, label) {
  const [box, noun] = [element("div", { className: "rows" }), label.toLowerCase().replace(/s$/, "")];
  const add = button(`Add a ${noun}`, () => {
    drafts.push({});
    draw();
    add.previousElementSibling.querySelector("[data-pointer]").focus();
  });
  const row = (draft, k) => {
    const remove = button("Remove", () => {
      drafts.splice(k, 1);
      draw();
      add.focus();
    });
    remove.setAttribute("aria-label", `Remove ${noun} ${k}`);
    const fields = object(schema, draft, `${pointer}/${k}`, "Type");
    fields.classList.toggle("row", !tagOf(schema));
    const made = element("fieldset", { tabIndex: -1 }, element("legend", {}, `${noun} ${k}`, remove), fields);
    made.dataset.pointer = `${pointer}/${k}`;
    return made;
  };
  const draw = () => box.replaceChildren(...drafts.map(row), add);
  draw();
  return box;
}

// An object is folded while it is blank, unless it has a section of the form to itself.
export function editor(schema, holder, name, pointer, hasSection = false) {
  const label = labelOf(pointer, schema);
  if (rowOf(schema)) return rows(rowOf(schema), (holder[name] ??= []), pointer, label);
  if (!objectsOf(schema).length) return input(schema, holder, name, pointer, label);
  const fields = object(schema, (holder[name] ??= {}), pointer, label);
  if (hasSection || tagOf(schema)) return fields;
  const about = [schema.description, objectsOf(schema)[0].description].filter(Boolean).join(" ");
  const fold = element("details", { open: !isBlank(holder[name]) }, element("summary", {}, label), hintOf(about, pointer), fields);
  fold.dataset.pointer = pointer;
  return fold;
}
