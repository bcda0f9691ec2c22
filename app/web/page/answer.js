// An answer as a headline, sentences and tables, in the units of its question.

import { isDecibels, toWatts } from "./numbers.js";
import { questionOf, readingOf } from "./question.js";
import { asRanges } from "./text.js";
import { figure, inWords, power, rate, withUnit } from "./words.js";

const STATUSES = {
  optimal: "Certified optimal",
  inaccurate: "Feasible, but not certified",
  local_optimum: "A local optimum",
};
const FIGURES = { mean: "Mean", p5: "5th percentile", p50: "Median", p95: "95th percentile" };

const scopeOf = (certificate) => (certificate?.scope ? ` (scope: ${inWords(certificate.scope)})` : "");
const warningsOf = (parts) => [...new Set(parts.flatMap((part) => part.warnings ?? []))];
const linear = (given, unit) => (isDecibels(unit) ? toWatts(given, unit) : given);
const linearUnit = (unit) => (isDecibels(unit) ? "W" : unit);
const speedOf = ({ bits, bits_per_second: speed }) => (speed === undefined ? [figure(bits), "bit/s/Hz"] : [figure(speed / 1e6), "Mbit/s"]);
// Rounded down, so that 100% means all.
const percent = (share) => `${Math.floor(1000 * share + 1e-9) / 10}%`;
const choosesPower = ({ objective }) => ["least_power", "energy_efficiency"].includes(objective?.type);
const baselineOf = (solution) => (choosesPower(solution) ? "Baseline at the same power" : "Baseline");
const ruleOf = ({ user_powers: bySite, users }) => (bySite ? "power by root of gain" : users ? "regularised zero-forcing" : "equal power");
const heading = (text, unit) => (unit ? `${text} (${unit})` : text);

// The service's `is_active`, for the total and the antennas, which have no `active` in a reply.
export function isActive(used, budget, dual, { upper_bound: bound, relative_gap: gap }) {
  const slack = budget - used;
  const isComplementary = dual > 0 && dual * slack <= (gap + 1e-12) * bound;
  const isPriced = slack <= 1e-3 * budget && slack * bound <= dual * budget * budget;
  return slack <= 1e-9 * budget || (isComplementary && (slack <= 1e-5 * budget || isPriced));
}

function budgetRows({ powers, groups, limits = [], duals, certificate }, problem) {
  const unit = problem.units?.power;
  const row = (name, used, budget, dual, active = isActive(used, budget, dual, certificate)) => [name, used, budget, dual, active];
  const budgets = groups.map(({ name, power: used, budget, active }, j) => row(name ?? `${[problem.site_budgets ?? []].flat().length ? "Site" : "Group"} ${j}`, used, budget, duals.groups[j], active));
  if (typeof problem.total_power === "number") {
    const used = powers.reduce((sum, each) => sum + each, 0);
    budgets.unshift(row("Total", used, linear(problem.total_power, unit), duals.total));
  }
  limits.forEach(({ name, used, budget, active }, k) => {
    const excess = (i) => used[i] - (1 - 1e-12) * budget[i];
    // Active entries come first.
    const fullest = used.reduce((best, _, i) => ((active[i] - active[best] || excess(i) - excess(best)) > 0 ? i : best), 0);
    const entry = used.length > 1 ? ` [${fullest}]` : "";
    budgets.push(row(`${name ?? `Limit ${k}`}${entry}`, used[fullest], budget[fullest], duals.limits[k][fullest], active[fullest]));
  });
  duals.antennas?.forEach((dual, i) => {
    const budget = problem.antenna_budgets[i] ?? problem.antenna_budgets;
    const entry = row(`Antenna ${i}`, powers[i], linear(budget, unit), dual);
    // The table of antennas has the others.
    if (entry.at(-1)) budgets.push(entry);
  });
  return budgets;
}

// What was optimised: its name and its value. `isRate` if that is the rate itself.
function goalOf({ objective, capacity, users }, unit) {
  const { type = "max_rate", value, bits_per_joule: perJoule } = objective ?? {};
  const bits = () => `${figure(value / Math.LN2, 6)} bit/s/Hz`;
  const aside = capacity.bits_per_second ? `, ${figure(((value / capacity.nats) * capacity.bits_per_second) / 1e6)} Mbit/s` : "";
  const differsFrom = (nats) => Math.abs(value - nats) > 1e-6 * nats;
  if (type === "least_power") return { name: "Least power", text: withUnit(power(value, unit, 6), value > 0 && unit), aside: " in total" };
  if (type === "energy_efficiency") {
    return { name: "Energy efficiency", text: perJoule ? `${figure(perJoule / 1e6, 6)} Mbit/J` : `${bits()} per ${linearUnit(unit) ?? "unit"}` };
  }
  if (type === "max_min") {
    return { name: differsFrom(Math.min(...users.map(({ nats }) => nats))) ? "Weighted max-min rate" : "Max-min rate", text: bits(), aside };
  }
  if (type === "proportional_fair") return { name: "Proportional-fair rate", text: bits(), aside };
  if (users && differsFrom(capacity.nats)) return { name: "Weighted sum rate", text: bits(), aside };
  return { name: users ? "Sum rate" : "Capacity", text: rate(capacity), isRate: true };
}

// A dual as a slope in the question's unit, and what it is the slope of.
function slopeOf({ objective, users, status }, goal, unit) {
  const step = isDecibels(unit) ? "dB" : (unit ?? "unit");
  const perStep = (dual, used) => (step === "dB" ? (dual * used * Math.LN10) / 10 : dual);
  const choosesTotal = choosesPower({ objective });
  if (users && choosesTotal) {
    return status === "infeasible"
      ? { of: "the share of each target that is met", unit: `share per ${step}`, value: perStep }
      : { of: "the power saved", unit: `${linearUnit(unit) ?? "units"} per ${step}`, value: perStep };
  }
  const of = choosesTotal ? "the rate, if that power were sent" : `the ${goal.name.toLowerCase()}`;
  return { of, unit: `bit/s/Hz per ${step}`, value: (dual, used) => perStep(dual, used) / Math.LN2 };
}

// Each column is a heading and what gives its cell for an index, or is false to be left out.
function tableOf(all, items) {
  const columns = all.filter(Boolean);
  return { headings: columns.map(([text]) => text), rows: items.map((_, i) => columns.map(([, cell]) => cell(i))) };
}

function rateTable({ summary, baseline, objective }) {
  const both = [summary, baseline?.summary].filter(Boolean);
  const rows = Object.entries(FIGURES).map(([key, name]) => [heading(name, speedOf(summary[key])[1]), ...both.map((each) => speedOf(each[key])[0])]);
  if ("covered" in summary) rows.push(["Covered", ...both.map((each) => percent(each.covered))]);
  return { headings: [`Of ${summary.count.toLocaleString("en")} rates`, "This allocation", baselineOf({ objective })].slice(0, both.length + 1), rows };
}

function userTable({ users, baseline, naive, schedule }, { channel, units, coverage_bits_per_second: needed }) {
  const given = [channel.users ?? []].flat();
  // A table's places may be given by name, and then in any order.
  const isByName = given.every(({ name }) => name && users.some((user) => user.name === name));
  const weights = users.map(({ name }, k) => (isByName ? given.find((user) => user.name === name) : given[k])?.weight);
  const columns = [
    ["User", (k) => users[k].name ?? k],
    ["Weight", (k) => weights[k] ?? 1],
    [speedOf(users[0])[1], (k) => speedOf(users[k])[0]],
    ["Baseline", (k) => speedOf(baseline.users[k])[0]],
    naive && ["Naive", (k) => speedOf(naive.users[k])[0]],
    [heading("Power", units?.power), (k) => power(users[k].power, units?.power)],
    schedule && ["Subbands", (k) => asRanges(schedule.flatMap((row, subband) => (row.includes(k) ? [subband] : []))) || "none"],
    typeof needed === "number" && ["Covered", (k) => (users[k].bits_per_second >= (1 - 1e-9) * needed ? "yes" : "no")],
  ];
  return tableOf(columns, users);
}

function antennaTable({ powers, duals, user_powers: bySite, read_as: readAs }, { units, groups, antenna_budgets: budgets }) {
  const [unit, groupOf] = [units?.power, new Map()];
  let following = 0;
  [groups ?? []].flat().forEach(({ name, antennas, size }, j) => {
    for (const i of size ? Array.from({ length: size }, (_, k) => following + k) : [antennas].flat()) {
      groupOf.set(i, name ?? j);
      following = Math.max(following, i + 1);
    }
  });
  const columns = [
    bySite ? ["Site", (i) => readAs?.sites?.[i] ?? i] : ["Antenna", (i) => i],
    [heading("Power", unit), (i) => power(powers[i], unit)],
    isDecibels(unit) && ["Power (W)", (i) => figure(powers[i])],
    duals.antennas && [heading("Limit", unit), (i) => figure(budgets[i] ?? budgets)],
    groupOf.size && ["Group", (i) => groupOf.get(i) ?? ""],
  ];
  return tableOf(columns, powers);
}

function describeSolution(solution, problem) {
  const { capacity, certificate, status, baseline, naive, users } = solution;
  const unit = problem.units?.power;
  const goal = goalOf(solution, unit);
  const slope = slopeOf(solution, goal, unit);
  const missed = status === "infeasible";
  return {
    headline: missed ? `Target out of reach${scopeOf(certificate)}` : `${goal.name} ${goal.text}${goal.aside ?? ""}`,
    details:
      (missed ? `The nearest allocation sends ${goal.text}.` : `${STATUSES[status]}${scopeOf(certificate)}: relative gap ${figure(certificate.relative_gap, 1)}.`) +
      (goal.isRate ? "" : ` The ${users ? "sum rate" : "rate"} is ${rate(capacity)}.`) +
      (baseline ? ` ${baselineOf(solution)} (${ruleOf(solution)}) gives ${rate(baseline)}.` : "") +
      (naive ? ` Trusting the estimate gives ${rate(naive)}.` : ""),
    table: {
      headings: ["Budget", heading("Used", unit), heading("Limit", unit), "Binds", heading("Slope", slope.unit)],
      rows: budgetRows(solution, problem).map(([name, used, limit, dual, active]) => [
        name,
        power(used, unit),
        power(limit, unit),
        active ? "yes" : "no",
        figure(slope.value(dual, used)),
      ]),
      note: `The slope is that of ${slope.of}, and holds only for a small change. For a larger one, change the budget and solve again.`,
    },
    users: users && userTable(solution, problem),
  };
}

// Of a sweep's points, or a file's snapshots.
function listTable(first, solutions, labelOf, unit) {
  const goals = solutions.map((each) => (each.error ? { text: each.error.detail } : goalOf(each, unit)));
  const name = goals.findLast((goal) => goal.name)?.name ?? "Capacity";
  const rows = solutions.map((each, k) => [labelOf(each, k), goals[k].text, each.status + scopeOf(each.certificate)]);
  if (!solutions.every((each) => each.summary)) return { headings: [first, name, "Status"], rows };
  const [{ summary: one }] = solutions;
  solutions.forEach(({ summary }, k) => rows[k].push(speedOf(summary.p5)[0], ...("covered" in one ? [percent(summary.covered)] : [])));
  return { headings: [first, name, "Status", heading(FIGURES.p5, speedOf(one.p5)[1]), ...("covered" in one ? ["Covered"] : [])], rows };
}

function describeList({ points, results, vary, ...answer }, { units }) {
  if (vary) {
    const table = listTable(vary, points, (point) => point.value, units?.power);
    return { headline: `${table.headings[1]} against ${vary}`, details: `Each row sets ${vary} anew.`, table };
  }
  if (points) {
    const table = listTable(heading("Total power", units?.power), points, (point) => figure(point.total_power), units?.power);
    return { headline: `${table.headings[1]} against total power`, table };
  }
  if (results) {
    const { site, user } = answer.read_as?.axes ?? {};
    const each = site && !user ? "Place" : "Snapshot";
    return { headline: `${results.length} ${each.toLowerCase()}s`, table: listTable(each, results, (result, k) => result.id ?? k, units?.power) };
  }
  const exact = answer.exact ? ` The exact mean is ${rate(answer.exact)}.` : "";
  return {
    headline: `Mean rate ${rate(answer.capacity)}`,
    details: `${answer.samples.toLocaleString("en")} draws, seed ${answer.seed}.${exact}`,
    table: {
      headings: ["Outage probability", "Outage capacity"],
      rows: answer.outage.map((outage) => [outage.probability, rate(outage)]),
    },
  };
}

export function describe(answer, given) {
  // The service takes a unit in any letter case.
  const spelt = (unit) => ["W", "mW", "dBm", "dBW", "dB"].find((each) => each.toLowerCase() === String(unit).toLowerCase());
  const units = { power: spelt(given.units?.power), gain: spelt(given.units?.gain) };
  const problem = { ...given, units, total_power: answer.points && !answer.vary ? answer.points.map((point) => point.total_power) : given.total_power };
  const solution = answer.solution ?? (answer.powers && answer);
  const parts = ["precoder", "users", "limits"].filter((part) => solution?.[part] ?? (part === "users" && answer.results?.some((each) => each.users))).map((part) => `${part}.csv`);
  return {
    question: questionOf(problem, answer.read_as),
    reading: answer.read_as && readingOf(answer.read_as),
    warnings: warningsOf([answer, ...(answer.points ?? answer.results ?? [answer.solution ?? {}])]),
    ...(answer.powers ? describeSolution(answer, problem) : describeList(answer, problem)),
    rates: answer.summary && rateTable(answer),
    antennas: solution && antennaTable(solution, problem),
    formats: ["csv", ...parts, "json", "mat", "npz", "msgpack", "svg", "png"],
    picture: answer.picture,
  };
}
