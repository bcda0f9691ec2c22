// The form as a problem and back.

import { readExtras, readUsers, writeExtras } from "./extras.js";
import { $, clearErrors, fieldError, readJson, readList, readNumber } from "./fields.js";
import { file, readFileChannel } from "./file.js";

const NUMBERS = ["total_power", "bandwidth_hz"];
const ONE_OR_EACH = ["antenna_budgets", "noise_power"];
const MAX_ANTENNAS = 4e6;

// Fields of a loaded problem that the form has no place for, kept so that none is dropped.
let others = {};

function readAntennas(input) {
  const parts = input.value.replace(/\s*-\s*/g, "-").split(/[\s,;]+/).filter(Boolean);
  return parts.flatMap((part) => {
    const [, first, last = first] = part.match(/^(\d+)(?:-(\d+))?$/) ?? [];
    if (first === undefined || +last < +first || last - first > MAX_ANTENNAS) {
      throw fieldError(input.dataset.pointer, "List antennas from 0, such as 0-3, 7.");
    }
    return Array.from({ length: last - first + 1 }, (_, k) => +first + k);
  });
}

function asRanges(antennas) {
  const runs = [];
  for (const antenna of antennas) {
    if (runs.at(-1)?.[1] === antenna - 1) runs.at(-1)[1] = antenna;
    else runs.push([antenna, antenna]);
  }
  return runs.map(([first, last]) => (first === last ? first : `${first}-${last}`)).join(", ");
}

const field = (row, name) => row.querySelector(`[name=${name}]`);

function numberGroups() {
  [...$("groups").querySelectorAll(".group")].forEach((row, j) => {
    row.setAttribute("aria-label", `Group ${j}`);
    row.querySelector("button").setAttribute("aria-label", `Remove group ${j}`);
    for (const input of row.querySelectorAll("input")) {
      input.dataset.pointer = `/groups/${j}/${input.name}`;
    }
  });
}

function appendGroup({ name, antennas, budget }) {
  const row = $("group").content.firstElementChild.cloneNode(true);
  field(row, "name").value = name ?? "";
  field(row, "antennas").value = antennas ?? "";
  field(row, "budget").value = budget ?? "";
  row.querySelector("button").onclick = () => {
    clearErrors();
    row.remove();
    numberGroups();
    $("add-group").focus();
  };
  $("groups").append(row);
  return row;
}

export function addGroup() {
  field(appendGroup({}), "name").focus();
  numberGroups();
}

function writeChannel(channel) {
  const lines = Object.entries(channel).map(
    ([key, value]) => `${JSON.stringify(key)}: ${JSON.stringify(value).replaceAll(",", ", ")}`,
  );
  $("channel").value = `{${lines.join(",\n ")}}`;
}

function selectUnit(select, unit = "") {
  const wanted = String(unit ?? "").toLowerCase();
  const option = [...select.options].find((o) => [o.value, o.text].some((t) => t.toLowerCase() === wanted));
  if (!option) throw fieldError("/file", `The unit "${unit}" is unknown. Fix it in the file.`);
  select.value = option.value;
}

function requireKnown(fields, known) {
  const unknown = Object.keys(fields).find((name) => !known.includes(name));
  if (unknown) throw fieldError("/file", `The field "${unknown}" is unknown. Use ${known.join(", ")}.`);
}

export function writeProblem(problem) {
  const { channel, groups, units, limits, link, objective, ...rest } = problem;
  const { users, precoding, ...model } = channel;
  requireKnown(units ?? {}, ["power", "gain"]);
  writeChannel(model);
  writeExtras(problem, channel, requireKnown);
  selectUnit($("power-unit"), units?.power);
  selectUnit($("gain-unit"), units?.gain);
  for (const name of [...NUMBERS, ...ONE_OR_EACH]) {
    $(name).value = [rest[name] ?? []].flat().join(", ");
    delete rest[name];
  }
  others = rest;

  $("groups").replaceChildren();
  let following = 0;
  for (const group of [groups ?? []].flat()) {
    requireKnown(group, ["name", "antennas", "size", "budget"]);
    const last = following + group.size - 1;
    const listed = [group.antennas ?? []].flat();
    appendGroup({ ...group, antennas: listed.length ? asRanges(listed) : `${following}-${last}` });
    following = (listed.length ? listed : [last]).reduce((most, i) => Math.max(most, i + 1), following);
  }
  numberGroups();
}

export function readProblem() {
  const model = file ? readFileChannel(readJson($("file-more"))) : readJson($("channel"));
  const problem = { channel: { ...readUsers(), ...model } };
  for (const name of NUMBERS) problem[name] = readNumber($(name));
  for (const name of ONE_OR_EACH) {
    const each = readList($(name));
    problem[name] = each.length > 1 ? each : each[0];
  }
  const [power, gain] = [$("power-unit").value || undefined, $("gain-unit").value || undefined];
  if (power || gain) problem.units = { power, gain };
  const groups = [...$("groups").querySelectorAll(".group")].map((row) => ({
    name: field(row, "name").value || undefined,
    antennas: readAntennas(field(row, "antennas")),
    budget: readNumber(field(row, "budget")),
  }));
  if (groups.length) problem.groups = groups;
  return { ...problem, ...readExtras(), ...others };
}
