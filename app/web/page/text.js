// One field's value as text, and back. Whatever has no plainer form is written as JSON.

import { fieldError } from "./errors.js";
import { Units, Unreadable, cellsOf, quantityOf } from "./numbers.js";
import { choicesOf, contentsOf } from "./schema.js";

const LONGEST_RANGE = 4e6;
const INDEX = /^(0|[1-9]\d{0,14})$/;

export function readJson(text, pointer) {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw fieldError(pointer, `This is not valid JSON: ${error.message}`);
  }
}

function rangeOf(part) {
  const [, first, last = first] = part.match(/^(\d+)(?:[-–](\d+))?$/) ?? [];
  if (first === undefined || +last < +first || last - first > LONGEST_RANGE) {
    throw new Unreadable("List whole numbers or ranges of them, such as 0-3, 7.");
  }
  return Array.from({ length: last - first + 1 }, (_, k) => +first + k);
}

export function asRanges(indices) {
  const runs = [];
  for (const index of indices) {
    if (runs.at(-1)?.[1] === index - 1) runs.at(-1)[1] = index;
    else runs.push([index, index]);
  }
  return runs.map(([first, last]) => (first === last ? first : `${first}-${last}`)).join(", ");
}

const partsOf = (text, mark) => text.split(mark).map((part) => part.trim()).filter(Boolean);

function pairOf(part) {
  const [, key, value] = part.match(/^(.+?)\s*[=:]\s*([^=:]+)$/) ?? [];
  if (!key) throw new Unreadable("Give pairs such as m=tx, k=user.");
  return [key, value];
}

function listOf(text, { types, choices }, name, units) {
  if (choices.length) return partsOf(text, /[\s,;]/);
  if (types.has("string")) {
    const names = partsOf(text, /[,;\n]/);
    return types.has("integer") && names.every((each) => /^\d+(-\d+)?$/.test(each)) ? names.flatMap(rangeOf) : names;
  }
  if (types.has("boolean")) return partsOf(text, /[\s,;]/).map((cell) => ({ 0: false, 1: true, false: false, true: true })[cell] ?? cell);
  if (!types.has("number")) return partsOf(text.replace(/\s*([-–])\s*/g, "$1"), /[\s,;]/).flatMap(rangeOf);
  const cells = cellsOf(text).map((cell) => (cell === "null" ? null : quantityOf(cell)));
  // In "1, 2 W" the unit is that of both.
  const shared = cells.slice(0, -1).some((cell) => cell?.unit) ? undefined : cells.at(-1)?.unit;
  return cells.map((cell) => cell && units.convert({ value: cell.value, unit: cell.unit ?? shared }, name));
}

function valueOf(text, schema, pointer, units) {
  const [choices, contents, name] = [choicesOf(schema), contentsOf(schema), pointer.split("/").findLast(Boolean)];
  const { depths, types } = contents;
  if (choices) return choices.find((choice) => String(choice) === text);
  if (depths.has(0) && types.has("string")) return types.has("integer") && INDEX.test(text) ? Number(text) : text;
  // MATLAB's [1 2; 3 4] is the same list without its brackets.
  const bare = /;|\d\s+[-\d.]/.test(text) ? text.trim().replace(/^\[([^[\]"]*)\]$/, "$1") : text.trim();
  if (/^[[{]/.test(bare)) {
    // Its numbers have no unit.
    if (/\d/.test(bare)) units.convert({}, name);
    return readJson(bare, pointer);
  }
  if (types.has("object")) return Object.fromEntries(partsOf(bare, /[,;]/).map(pairOf));
  if (depths.size === 1 && depths.has(0)) return units.convert(quantityOf(bare), name);
  const lines = partsOf(bare, bare.includes("\n") ? "\n" : ";");
  if (depths.has(2) && (lines.length > 1 || !depths.has(1))) return lines.map((line) => listOf(line, contents, name, units));
  const list = listOf(bare, contents, name, units);
  return list.length === 1 && depths.has(0) ? list[0] : list;
}

export function readText(text, schema, pointer, units = new Units()) {
  try {
    return text?.trim() ? valueOf(text, schema, pointer, units) : undefined;
  } catch (error) {
    throw error instanceof Unreadable ? fieldError(pointer, error.message) : error;
  }
}

export function asText(value, schema) {
  const { types } = contentsOf(schema);
  const line = (cells) => (types.has("integer") && !types.has("number") ? asRanges(cells) : cells.map(String).join(", "));
  if (typeof value !== "object") return String(value);
  try {
    const text = !Array.isArray(value)
      ? Object.entries(value).map((pair) => pair.join("=")).join(", ")
      : Array.isArray(value[0]) ? value.map(line).join("\n") : line(value);
    if (JSON.stringify(readText(text, schema, "/value")) === JSON.stringify(value)) return text;
  } catch {
    // It has no plain form.
  }
  return JSON.stringify(value);
}
