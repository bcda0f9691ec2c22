// The problem, in two views: as labelled fields, and as JSON.

import { $ } from "./dom.js";
import { draftOf, isBlank, readDraft } from "./draft.js";
import { editor } from "./editors.js";
import { FieldErrors, fieldError } from "./errors.js";
import { file, fileProblemSchema } from "./file.js";
import { Units } from "./numbers.js";
import { definitions } from "./schema.js";
import { readJson } from "./text.js";

let draft = {};
let earlier = { draft };

const schema = () => (file ? fileProblemSchema() : definitions.Problem);
const isJson = () => $("fields").hidden;

function setView(json) {
  $("fields").hidden = json;
  $("json-view").hidden = !json;
  $("show-json").ariaPressed = json;
  $("show-fields").ariaPressed = !json;
}

// Each section lists its fields, and the last takes all the others, so that a new one has a place.
function drawFields() {
  const { properties } = schema();
  const sections = [...document.querySelectorAll("[data-fields]")];
  const placed = sections.flatMap(({ dataset }) => dataset.fields.split(" "));
  for (const section of sections) {
    const listed = section.dataset.fields;
    const names = listed ? listed.split(" ") : Object.keys(properties).filter((name) => !placed.includes(name));
    section.replaceChildren(...names.map((name) => editor(properties[name], draft, name, `/${name}`, Boolean(listed))));
    // What shapes the answer is never out of sight.
    const fold = section.closest("details");
    if (fold) fold.open = names.some((name) => name !== "include" && !isBlank(draft[name]));
  }
  setView(false);
}

function drawJson(problem) {
  // A list of numbers stays on one line. No string holds a line's end, so none is touched.
  $("json").value = JSON.stringify(problem, null, 1).replace(/\n *(?=[-\d])|(?<=\d)\n *(?=\])/g, " ");
  setView(true);
}

function readFields() {
  const inDecibels = draft.units?.gain === "dB" || draft.channel?.values?.endsWith("_db");
  const units = new Units(draft.units?.power, inDecibels);
  const { channel = {}, ...problem } = readDraft(draft, schema(), units) ?? {};
  if (units.power) problem.units = { ...problem.units, power: units.power };
  return { channel, ...problem };
}

export function readProblem() {
  const problem = isJson() ? readJson($("json").value, "") : readFields();
  if (!problem?.channel?.type) throw fieldError("/channel/type", file ? "Choose what the file holds." : "Choose a model.");
  return problem;
}

// What the fields cannot hold is shown as JSON, so that nothing is dropped.
export function writeProblem(problem) {
  try {
    draft = draftOf(problem, schema());
    drawFields();
  } catch (error) {
    if (!(error instanceof FieldErrors)) throw error;
    drawJson(problem);
  }
}

export function showJson() {
  if (!isJson()) drawJson(readFields());
}

export function showFields() {
  if (!isJson()) return;
  draft = draftOf(readJson($("json").value, "") ?? {}, schema());
  drawFields();
}

// Empties the form, keeping what it held for `bringBack`. A second file in a row keeps the same.
export function startClean(hadFile) {
  if (isJson() || !isBlank(draft)) earlier = { draft, json: isJson() && $("json").value, hadFile };
  writeProblem({});
}

// What was typed since stays. The model comes back only if it too was a file's.
export function bringBack() {
  showFields();
  const typed = Object.fromEntries(Object.entries(draft).filter(([, each]) => !isBlank(each)));
  const withModel = (problem) => (earlier.hadFile ? problem : { ...problem, channel: {} });
  if (!earlier.json) {
    draft = { ...withModel(earlier.draft), ...typed };
    return drawFields();
  }
  const { channel, ...since } = readFields();
  // Shown first, so that text which is not valid JSON comes back too.
  $("json").value = earlier.json;
  setView(true);
  drawJson({ ...withModel(readJson(earlier.json, "")), ...since, ...(channel.type && { channel }) });
}
