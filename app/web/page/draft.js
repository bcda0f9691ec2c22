// A draft is shaped like a problem, and holds the text of each field as it was typed. It keeps the
// fields of a model that is no longer chosen, so that choosing it again brings them back.

import { fieldError } from "./errors.js";
import { choicesOf, fieldsOf, objectsOf, rowOf } from "./schema.js";
import { asText, readText } from "./text.js";

const MAX_ROWS = 256;

// Throws where the fields could not hold all of the value.
export function draftOf(value, schema, pointer = "") {
  if (value === null) return undefined;
  if (rowOf(schema)) {
    if (value.length > MAX_ROWS) throw fieldError(pointer, `The fields hold up to ${MAX_ROWS} of these.`);
    return [value].flat().map((item, k) => draftOf(item ?? {}, rowOf(schema), `${pointer}/${k}`));
  }
  if (objectsOf(schema).length) {
    const given = value.constructor === Object ? value : { "": value };
    const fields = fieldsOf(schema, given);
    const drafts = Object.entries(given).map(([name, each]) => {
      if (!fields.has(name)) throw fieldError(`${pointer}/${name}`, "There is no field for this.");
      return [name, draftOf(each, fields.get(name), `${pointer}/${name}`)];
    });
    return Object.fromEntries(drafts);
  }
  const choices = choicesOf(schema)?.map(String);
  if (!choices) return asText(value, schema);
  const choice = choices.find((each) => each.toLowerCase() === String(value).toLowerCase());
  if (!choice) throw fieldError(pointer, `Use one of ${choices.join(", ")}.`);
  return choice;
}

// Undefined where nothing was typed.
export function readDraft(draft, schema, units, pointer = "") {
  if (draft === undefined) return undefined;
  if (rowOf(schema)) {
    return draft.length ? draft.map((item, k) => readDraft(item, rowOf(schema), units, `${pointer}/${k}`) ?? {}) : undefined;
  }
  if (!objectsOf(schema).length) return readText(draft, schema, pointer, units);
  const given = [...fieldsOf(schema, draft)]
    .map(([name, field]) => [name, readDraft(draft[name], field, units, `${pointer}/${name}`)])
    .filter(([, value]) => value !== undefined);
  const { "": other, ...value } = Object.fromEntries(given);
  if (other !== undefined && given.length > 1) throw fieldError(`${pointer}/`, "Fill in this or the fields above it, and not both.");
  return other ?? (given.length ? value : undefined);
}

export const isBlank = (draft) => (typeof draft === "object" ? Object.values(draft).every(isBlank) : !draft);
