// The folded parts of the form: limits, the link, the objective and users.

import { $, readJson, readList, readNumber } from "./fields.js";

const LINK = ["snr_gap_db", "efficiency", "max_bits_per_layer", "max_layers"];
const OBJECTIVE_FIELDS = {
  least_power: ["bits", "bits_per_second"],
  energy_efficiency: ["static_power", "amplifier_efficiency"],
};

const oneOrList = (values) => (values.length > 1 ? values : values[0]);
const asLines = (items) => (items?.length ? `[${items.map((each) => JSON.stringify(each).replaceAll(",", ", ")).join(",\n ")}]` : "");

export function showObjectiveFields() {
  for (const [type, names] of Object.entries(OBJECTIVE_FIELDS)) {
    for (const name of names) $(name).closest("label").hidden = type !== $("objective").value;
  }
}

export function writeExtras({ limits, link, objective }, { users, precoding }, requireKnown) {
  const targets = Object.values(OBJECTIVE_FIELDS).flat();
  requireKnown(link ?? {}, LINK);
  requireKnown(objective ?? {}, ["type", ...(OBJECTIVE_FIELDS[objective?.type] ?? [])]);
  $("limits").value = asLines([limits ?? []].flat());
  $("users").value = asLines([users ?? []].flat());
  for (const [id, value] of [["precoding", precoding], ["objective", objective?.type]]) {
    $(id).value = value ?? "";
    if ($(id).selectedIndex < 0) requireKnown({ [value]: 0 }, [...$(id).options].map((option) => option.value).filter(Boolean));
  }
  for (const name of LINK) $(name).value = link?.[name] ?? "";
  for (const name of targets) $(name).value = [objective?.[name] ?? []].flat().join(", ");
  showObjectiveFields();
  // What shapes the answer is never out of sight.
  const used = { limits: $("limits").value, link, objective, users: users ?? precoding };
  for (const [name, value] of Object.entries(used)) $(`${name}-part`).open = Boolean(value);
}

export function readExtras() {
  const link = Object.fromEntries(LINK.map((name) => [name, readNumber($(name))]));
  const type = $("objective").value;
  const targets = (OBJECTIVE_FIELDS[type] ?? []).map((name) => [name, oneOrList(readList($(name)))]);
  return {
    limits: readJson($("limits")),
    link: Object.values(link).some((value) => value !== undefined) ? link : undefined,
    objective: type ? { type, ...Object.fromEntries(targets) } : undefined,
  };
}

export const readUsers = () => ({ users: readJson($("users")), precoding: $("precoding").value || undefined });
