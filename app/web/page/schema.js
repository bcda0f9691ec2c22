// What the service's JSON schema allows in a field.

export const definitions = {};

// A field's types, with references and unions undone, and without null.
export function alternatives(schema) {
  if (schema.$ref) return alternatives(definitions[schema.$ref.split("/").at(-1)]);
  return (schema.anyOf ?? schema.oneOf)?.flatMap(alternatives) ?? (schema.type === "null" ? [] : [schema]);
}

export const objectsOf = (schema) => alternatives(schema).filter((each) => each.properties);

// The schema of each item, if this is a list of objects.
export const rowOf = (schema) => alternatives(schema).find(({ items }) => items && objectsOf(items).length)?.items;

// The field that tells a union's objects apart.
export function tagOf(schema) {
  const objects = objectsOf(schema);
  return Object.keys(objects[0].properties).find((name) => objects.every(({ properties }) => properties[name]?.const));
}

// The fields of an object, by name. Those of a tagged union follow the tag that `given` has, and
// other unions show all their objects' fields. What is no object goes in a field with no name.
export function fieldsOf(schema, given) {
  const [objects, tag] = [objectsOf(schema), tagOf(schema)];
  const chosen = tag ? objects.filter(({ properties }) => properties[tag].const === given[tag]) : objects;
  // A name leads, then what is required, and an imaginary part stays with its real one.
  const rank = ([name]) => (name === "name" ? 0 : chosen[0].required?.includes(name) ? 1 : ["real", "imag"].includes(name) ? 2 : 3);
  const fields = new Map(chosen.flatMap(({ properties }) => Object.entries(properties)).sort((a, b) => rank(a) - rank(b)));
  const others = alternatives(schema).filter((each) => !each.properties);
  if (others.length) fields.set("", { anyOf: others });
  if (!tag) return fields;
  fields.delete(tag);
  const tags = objects.map(({ properties }) => properties[tag].const);
  return new Map([[tag, { enum: tags, description: chosen[0]?.description ?? schema.description }], ...fields]);
}

// The values to choose from, if there are only a few.
export function choicesOf(schema) {
  const choices = alternatives(schema).map((each) => each.enum ?? (each.type === "boolean" ? [true, false] : each.const));
  return choices.includes(undefined) ? undefined : choices.flat();
}

// How deep a field's lists may be nested, and the types and choices of the values in them.
export function contentsOf(schema, depth = 0, found = { depths: new Set(), types: new Set(), choices: [] }) {
  for (const each of alternatives(schema)) {
    if (each.items) contentsOf(each.items, depth + 1, found);
    if (each.items || !each.type) continue;
    found.depths.add(depth);
    found.types.add(each.type);
    found.choices.push(...(each.enum ?? []));
  }
  return found;
}
