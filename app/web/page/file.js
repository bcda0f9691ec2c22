// What a channel file holds: its model, its variable and its axes. Nothing is guessed here.

import { $, fieldError } from "./fields.js";

const AXES = ["snapshot", "draw", "subcarrier", "user", "rx", "tx", "part"];

export let file;

export function useFile(chosen) {
  file = chosen;
  $("sweep").disabled = Boolean(file);
  $("file-options").hidden = !file;
  $("model").hidden = Boolean(file);
  $("file-type").value = $("variable").value = $("file-more").value = "";
  $("variables").replaceChildren();
  forgetAxes();
}

export const forgetAxes = () => $("axes").replaceChildren();

export function offerModels({ enum: models, description }) {
  const holds = (model) => description.match(new RegExp(`\`${model}\`: ([^.]*)`))[1];
  $("file-type").append(...models.map((model) => new Option(`${holds(model)} (${model})`, model)));
}

// An error about a file lists its variables, and gives the shape of the one that was read.
export function offer({ variables, shape }) {
  if (variables) $("variables").replaceChildren(...variables.map((each) => new Option(each.shape.join(" × "), each.name)));
  if (!shape || $("axes").childElementCount === shape.length) return;
  $("axes").replaceChildren(
    ...shape.map((size, k) => {
      const [label, select] = ["label", "select"].map((tag) => document.createElement(tag));
      select.dataset.pointer = "/channel/axes";
      select.append(new Option("choose", ""), ...AXES.map((name) => new Option(name)));
      label.append(`Axis ${k + 1} (size ${size})`, select);
      return label;
    }),
  );
}

export function readFileChannel(more) {
  if (!$("file-type").value) throw fieldError("/channel/type", "Choose what the file holds.");
  const axes = [...$("axes").querySelectorAll("select")].map((select) => select.value);
  if (axes.some(Boolean) && !axes.every(Boolean)) throw fieldError("/channel/axes", "Name every axis.");
  return {
    type: $("file-type").value,
    variable: $("variable").value.trim() || undefined,
    axes: axes.some(Boolean) ? axes : undefined,
    ...more,
  };
}
