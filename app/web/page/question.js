// The question, and how its file was read, each in a sentence. The command line words them alike.

import { isPower } from "./numbers.js";
import { asRanges } from "./text.js";
import { figure, inWords, withUnit } from "./words.js";

const MOST_LISTED = 8;
const GOALS = {
  max_rate: "The highest rate",
  least_power: "The least power",
  energy_efficiency: "The highest energy efficiency",
  max_min: "The max-min rate",
  proportional_fair: "The proportional-fair rate",
};
const VALUES = { amplitude: "amplitudes", gain: "linear power gains", gain_db: "gains in dB", loss: "linear losses", loss_db: "losses in dB" };
// By the end of a field's name: its unit, and that unit's size.
const UNITS = [["_hz", "MHz", 1e6], ["_db", "dB"], ["_s", "s"], ["bits_per_second", "Mbit/s", 1e6], ["bits", "bit/s/Hz"]];
// These do not change the answer, or are told among the sizes or in the reading.
const UNSAID = "id include start tolerance gains real imag axes variable imag_variable columns imag_columns index_columns angle_unit decimal skip_rows last_row".split(" ");

const shapeOf = (value) => (Array.isArray(value) ? [value.length, ...shapeOf(value[0])] : []);
const sizes = (axes) => axes.map(([name, size]) => `${size} ${name}`).join(" × ");
const aside = (parts) => (parts.length ? ` (${parts.join(", ")})` : "");

function amounts(given, unit) {
  const values = [given].flat(Infinity);
  if (values.length <= MOST_LISTED) return withUnit(values.map((value) => figure(value, 6)).join(", "), unit);
  const [least, most] = [Math.min, Math.max].map((pick) => figure(values.reduce((a, b) => pick(a, b)), 6));
  return withUnit(least === most ? least : `${least} to ${most}`, unit);
}

// Whatever has no wording of its own goes by its field's name, so that nothing is left out.
function phrases(fields, unit) {
  const said = Object.entries(fields).filter(([name, value]) => value !== null && value !== undefined && value.length !== 0 && !UNSAID.includes(name));
  return said.sort(([a], [b]) => (a < b ? -1 : 1)).map(([name, value]) => {
    if (value.constructor === Object) return inWords(name) + aside(phrases(value, unit));
    if (value[0]?.constructor === Object) return `${value.length} ${inWords(value.length > 1 ? name : name.replace(/s$/, ""))}`;
    if (shapeOf(value).length > 1) return `${inWords(name)} ${shapeOf(value).join(" × ")}`;
    if (typeof [value].flat()[0] !== "number") return `${inWords(name)} ${[value].flat().join(", ")}`;
    const [ending, own, scale = 1] = UNITS.find(([each]) => name.endsWith(each)) ?? ["", isPower(name) && unit];
    const scaled = [value].flat().map((each) => each / scale);
    return `${inWords(name.slice(0, name.length - ending.length)).trim() || "target"} ${amounts(scaled, own)}`;
  });
}

function axesOf({ type, real, gains, axes }) {
  const shape = shapeOf(real ?? gains);
  const usual = real ? [type === "samples" ? "draw" : "subcarrier", "rx", "tx"] : shape.length > 1 ? ["user", "site"] : ["tx"];
  return shape.map((size, k) => [axes?.[k] ?? usual.at(k - shape.length), size]);
}

function axesRead({ axes, user_sizes: own }) {
  const wordFor = (axis) => (axis === "snapshot" && axes.site && !axes.user ? "place" : axis);
  return Object.entries(own ? { ...axes, rx: `(${amounts(own)})` } : axes).map(([axis, size]) => [wordFor(axis), size]);
}

function named(items, kind, unit) {
  items = [items ?? []].flat();
  if (items.length > MOST_LISTED) return [`${items.length} ${kind}s of ${amounts(items.map(({ budget }) => budget), unit)}`];
  return items.map(({ name, type, antennas, size, budget }, k) => {
    const scope = type ?? (size ? `size ${size}` : `antennas ${asRanges([antennas].flat())}`);
    return `${amounts(budget, unit)} for ${kind} ${name ?? k} (${scope})`;
  });
}

export function questionOf(problem, readAs) {
  const { channel, objective, units, total_power: total, site_budgets: bySite, groups, antenna_budgets: each, limits, ...rest } = problem;
  const [{ type, values, ...model }, unit] = [channel, units?.power];
  const { type: goal = "max_rate", ...target } = objective ?? {};
  const axes = readAs ? axesRead(readAs) : axesOf(channel);
  const kind = readAs?.values ?? values ?? (units?.gain === "dB" && !channel.real ? "gain_db" : undefined);
  const about = [sizes(axes), VALUES[kind], ...phrases(model, unit)].filter(Boolean);
  const conditions = unit ? phrases(rest, unit) : ["no unit of power", ...phrases({ ...rest, noise_power: rest.noise_power ?? 1 })];
  const isGiven = (budget) => [budget ?? []].flat().length > 0;
  const budgets = [
    isGiven(total) && `${amounts(total, unit)} in total`,
    isGiven(bySite) && `${amounts(bySite, unit)} for each site`,
    ...named(groups, "group", unit),
    isGiven(each) && `${amounts(each, unit)} for each antenna`,
    ...named(limits, "limit", unit),
  ].filter(Boolean);
  const within = budgets.length ? `, within ${budgets.join("; ")}` : "";
  return `${GOALS[goal] ?? inWords(goal)}${aside(phrases(target, unit))} on the ${type} channel${aside(about)}, with ${conditions.join(", ")}${within}.`;
}

function listed(columns, most = MOST_LISTED) {
  const more = columns.length > most ? ` and ${columns.length - most} more` : "";
  return `column${columns.length > 1 ? "s" : ""} ${columns.slice(0, most).join(", ")}${more}`;
}

// Every site is named, in the order that a list of budgets follows.
export function readingOf({ variable, imag_variable: imagVariable, columns, imag_columns: imagColumns, values, sites, ...shape }) {
  const areSites = JSON.stringify(columns) === JSON.stringify(sites);
  const sheet = variable && !columns?.includes(variable) ? ` of "${variable}"` : "";
  const source = columns?.length ? listed(columns, areSites ? Infinity : MOST_LISTED) + sheet : variable;
  const order = sites && !areSites ? ` The sites, in order, are ${sites.join(", ")}.` : "";
  const imaginary = imagColumns ? listed(imagColumns) : imagVariable;
  const parts = imaginary ? `, with imaginary parts from ${imaginary},` : "";
  return `Read ${source || "the file"}${parts} as ${VALUES[values]}: ${sizes(axesRead(shape))}.${order}`;
}
