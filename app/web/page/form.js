// The form as a problem and back, and errors at their fields.

export const $ = (id) => document.getElementById(id);

const NUMBERS = ["total_power", "noise_power", "bandwidth_hz"];
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const MAX_ANTENNAS = 4e6;

// Fields of a loaded problem that the form has no place for, kept so that none is dropped.
let others = {};

export class FieldErrors extends Error {
  constructor(errors) {
    super(errors[0].detail);
    this.errors = errors;
  }
}

const fieldError = (pointer, detail) => new FieldErrors([{ pointer, detail }]);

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

export function writeChannel(channel) {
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
  const { channel, groups, units, antenna_budgets: each, ...rest } = problem;
  requireKnown(units ?? {}, ["power", "gain"]);
  writeChannel(channel);
  selectUnit($("power-unit"), units?.power);
  selectUnit($("gain-unit"), units?.gain);
  $("antenna_budgets").value = [each ?? []].flat().join(", ");
  for (const name of NUMBERS) {
    $(name).value = rest[name] ?? "";
    delete rest[name];
  }
  others = rest;

  $("groups").replaceChildren();
  let following = 0;
  for (const group of groups ?? []) {
    requireKnown(group, ["name", "antennas", "size", "budget"]);
    const last = following + group.size - 1;
    appendGroup({ ...group, antennas: group.antennas ? asRanges(group.antennas) : `${following}-${last}` });
    following = (group.antennas ?? [last]).reduce((most, i) => Math.max(most, i + 1), following);
  }
  numberGroups();
}

export function readProblem() {
  const problem = {};
  try {
    problem.channel = JSON.parse($("channel").value);
  } catch (error) {
    throw fieldError("/channel", `This is not valid JSON: ${error.message}`);
  }
  for (const name of NUMBERS) problem[name] = readNumber($(name));
  const each = readList($("antenna_budgets"));
  problem.antenna_budgets = each.length > 1 ? each : each[0];
  const [power, gain] = [$("power-unit").value || undefined, $("gain-unit").value || undefined];
  if (power || gain) problem.units = { power, gain };
  const groups = [...$("groups").querySelectorAll(".group")].map((row) => ({
    name: field(row, "name").value || undefined,
    antennas: readAntennas(field(row, "antennas")),
    budget: readNumber(field(row, "budget")),
  }));
  if (groups.length) problem.groups = groups;
  return { ...problem, ...others };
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
  const inputs = [...document.querySelectorAll("[data-pointer]")];
  const homeless = errors.filter(({ pointer, detail }, k) => {
    const place = pointer.replace(/^\/problem(?=\/)/, "");
    const input = inputs.find(({ dataset }) => `${place}/`.startsWith(`${dataset.pointer}/`));
    if (!input) return true;
    const within = place.slice(input.dataset.pointer.length + 1);
    const note = Object.assign(document.createElement("p"), { className: "error", id: `error-${k}` });
    note.textContent = within && input.id === "channel" ? `${within}: ${detail}` : detail;
    (input.closest(".row") ?? input.closest("label")).after(note);
    input.setAttribute("aria-invalid", "true");
    input.setAttribute("aria-describedby", note.id);
    input.closest("details")?.setAttribute("open", "");
    return false;
  });
  document.querySelector("[aria-invalid]")?.focus();
  return homeless;
}
