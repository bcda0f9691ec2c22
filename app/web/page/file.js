// The channel file, and help in saying what it holds. Nothing is guessed here.

import { $, element } from "./dom.js";
import { contentsOf, definitions, objectsOf } from "./schema.js";

// Every file takes these, though only some models do in JSON.
const OF_ANY_FILE = ["axes", "values"];

export let file;

const field = (name) => document.querySelector(`#fields [data-pointer="/channel/${name}"]`);

export function useFile(chosen) {
  file = chosen;
  $("sweep").disabled = Boolean(file);
  $("variables").replaceChildren();
}

// The service has one schema for all files. Here each model shows only the fields that it takes.
export function fileProblemSchema() {
  const { type, ...fields } = definitions.FileChannel.properties;
  const names = Object.keys(fields);
  const models = objectsOf(definitions.Problem.properties.channel).map(({ properties }) => properties);
  const isReaders = (name) => OF_ANY_FILE.includes(name) || !models.some((model) => name in model);
  const oneOf = type.enum.map((tag) => {
    const model = models.find((each) => each.type.const === tag);
    // Most files need none of the reader's own fields, so those come last.
    const taken = ["values", ...names.filter((name) => name in model), ...names.filter(isReaders)];
    return { properties: { type: { const: tag }, ...Object.fromEntries(taken.map((name) => [name, fields[name]])) } };
  });
  const channel = { oneOf, label: "The file holds", description: type.description };
  return { properties: { ...definitions.FileProblem.properties, channel } };
}

// One choice for each axis, which together fill in the field `axes`.
function offerAxes(shape, axes) {
  const names = contentsOf(definitions.FileChannel.properties.axes).choices;
  const selects = shape.map(() => element("select", {}, new Option("choose", "?"), ...names.map((name) => new Option(name))));
  const labels = selects.map((select, k) => element("label", {}, `Axis ${k + 1} (size ${shape[k]})`, select));
  const write = (text) => Object.assign(axes, { value: text }).oninput();
  const row = element("div", { id: "axes", className: "row", onchange: () => write(selects.map(({ value }) => value).join(", ")) }, ...labels);
  axes.closest(".field").append(row);
  // Another variable has other axes.
  const forget = () => {
    if (selects.some(({ value }) => value !== "?")) write("");
    row.remove();
  };
  field("variable").addEventListener("input", forget, { once: true });
}

// An error about a file lists its variables, and gives the shape of the one that was read.
export function offer({ variables, shape }) {
  if (!file || !field("axes")) return;
  if (variables) $("variables").replaceChildren(...variables.map((each) => new Option(each.shape.join(" × "), each.name)));
  for (const name of ["variable", "imag_variable"]) field(name).setAttribute("list", "variables");
  if (!shape || $("axes")?.childElementCount === shape.length) return;
  $("axes")?.remove();
  offerAxes(shape, field("axes"));
}
