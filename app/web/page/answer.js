// Show an answer. Everything goes in as text, and pictures as images, so no name can run as code.

import { $ } from "./fields.js";

const MAX_ROWS = 256;
const STATUSES = {
  optimal: "Certified optimal",
  inaccurate: "Feasible, but not certified",
  infeasible: "The target is out of reach",
  local_optimum: "A local optimum",
};
const figure = (value, digits = 4) => {
  const rounded = Number(value.toPrecision(digits));
  return Math.abs(rounded) < 1e9 ? String(rounded) : rounded.toExponential();
};
const element = (tag, text) => Object.assign(document.createElement(tag), { textContent: text });

export function rate({ bits, bits_per_second: speed, standard_error: error }) {
  const spread = error === undefined ? "" : ` ± ${figure(error / Math.LN2, 2)}`;
  return `${figure(bits, 6)}${spread} bit/s/Hz${speed === undefined ? "" : `, ${figure(speed / 1e6)} Mbit/s`}`;
}

function fill(table, { headings = [], rows = [] } = {}) {
  table.replaceChildren();
  if (!rows.length) return;
  table.createTHead().insertRow().append(...headings.map((text) => element("th", text)));
  const body = table.createTBody();
  for (const row of rows.slice(0, MAX_ROWS)) body.insertRow().append(...row.map((text) => element("td", text)));
  if (rows.length > MAX_ROWS) table.createCaption().textContent = `The first ${MAX_ROWS} rows; a download has all.`;
}

export function show({ headline, details = "", reading = "", warnings = [], table, users, antennas, formats = [], picture }) {
  $("headline").textContent = headline;
  $("details").textContent = details;
  $("reading").textContent = reading;
  $("warnings").replaceChildren(...warnings.map((note) => element("li", note)));
  fill($("table"), table);
  fill($("user-table"), users);
  fill($("antenna-table"), antennas);
  $("downloads").hidden = !formats.length;
  $("formats").replaceChildren(...formats.map((format) => Object.assign(element("button", format), { type: "button" })));
  $("answer").classList.remove("stale");
  showPicture(picture && new Blob([picture], { type: "image/svg+xml" }));
}

export function showPicture(blob) {
  URL.revokeObjectURL($("picture").src);
  $("picture").hidden = !blob;
  if (blob) Object.assign($("picture"), { src: URL.createObjectURL(blob), alt: `Chart: ${$("headline").textContent}` });
}

const scopeOf = (certificate) => (certificate?.scope ? ` (scope: ${certificate.scope.replaceAll("_", " ")})` : "");
const warningsOf = (...parts) => [...new Set(parts.flatMap((part) => part.warnings ?? []))];

function linear(power, unit) {
  return unit?.startsWith("dB") ? 10 ** ((power - (unit === "dBm" ? 30 : 0)) / 10) : power;
}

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
  const budgets = groups.map(({ name, power, budget, active }, j) => row(name ?? `Group ${j}`, power, budget, duals.groups[j], active));
  if (problem.total_power !== undefined) {
    const used = powers.reduce((sum, power) => sum + power, 0);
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
    if (dual > 0) budgets.push(row(`Antenna ${i}`, powers[i], linear(budget, unit), dual));
  });
  return budgets;
}

function objectiveText({ type, value, bits_per_joule: perJoule }, unit) {
  if (type === "least_power") return ` Total power ${figure(value, 6)}${unit ? ` ${unit}` : ""}.`;
  if (perJoule !== undefined) return ` Energy efficiency ${figure(perJoule / 1e6)} Mbit/J.`;
  const per = type === "energy_efficiency" ? ` per ${unit ?? "unit"}` : "";
  return ` Objective ${type}: ${figure(value / Math.LN2, 6)} bit/s/Hz${per}.`;
}

function describeSolution(solution, problem) {
  const { capacity, powers, powers_dbm: dbm, certificate, status, baseline, objective, users } = solution;
  const unit = problem.units?.power && (problem.units.power === "mW" ? "mW" : "W");
  const shown = unit ? ` (${unit})` : "";
  // With users, the duals of least power are not rates.
  const isRate = !(users && objective.type === "least_power");
  // Where the objective chooses the total, they are those of the rate at that total.
  const sent = ["least_power", "energy_efficiency"].includes(objective?.type) ? " sent" : "";
  const worth = isRate ? `bit/s/Hz for one more ${unit ? "watt" : "unit"}${sent}` : "Dual";
  const factor = isRate ? (unit === "mW" ? 1000 : 1) / Math.LN2 : 1;
  const groupOf = new Map(problem.groups?.flatMap((group, j) => group.antennas.map((i) => [i, group.name ?? j])));
  return {
    headline: `${users ? "Sum rate" : "Capacity"} ${rate(capacity)}`,
    details:
      `${STATUSES[status]}${scopeOf(certificate)}: relative gap ${figure(certificate.relative_gap, 1)}.` +
      (objective ? objectiveText(objective, unit) : "") +
      (baseline ? ` ${users ? "Regularised zero-forcing" : "Equal power"} gives ${rate(baseline)}.` : ""),
    table: {
      headings: ["Budget", `Used${shown}`, `Limit${shown}`, "Binds", worth],
      rows: budgetRows(solution, problem).map(([name, used, limit, dual, active]) => [
        name,
        figure(used),
        figure(limit),
        active ? "yes" : "no",
        figure(dual * factor),
      ]),
    },
    users: users && {
      headings: ["User", "bit/s/Hz", "Baseline", `Power${shown}`],
      rows: users.map((user, k) => [user.name ?? k, figure(user.bits), figure(baseline.users[k].bits), figure(user.power)]),
    },
    antennas: {
      headings: ["Antenna", ...(dbm ? ["Power (dBm)"] : []), `Power${shown}`, ...(groupOf.size ? ["Group"] : [])],
      rows: powers.map((power, i) => [
        i,
        ...(dbm ? [dbm[i]?.toFixed(2) ?? "off"] : []),
        figure(power),
        ...(groupOf.size ? [groupOf.get(i) ?? ""] : []),
      ]),
    },
  };
}

function describeList({ points, results, cdf, ...answer }, problem) {
  if (points) {
    const rows = points.map((point) => [figure(point.total_power), rate(point.capacity), point.status]);
    const [what, unit] = [points[0].users ? "Sum rate" : "Capacity", problem.units?.power];
    const headings = [`Total power${unit ? ` (${unit})` : ""}`, what, "Status"];
    return { headline: `${what} against total power`, table: { headings, rows } };
  }
  if (results) {
    const rows = results.map((result, k) =>
      result.error ? [k, result.error.detail, result.status] : [k, rate(result.capacity), result.status + scopeOf(result.certificate)],
    );
    return { headline: `${results.length} snapshots`, table: { headings: ["Snapshot", "Capacity", "Status"], rows } };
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

function readingOf({ variable, columns, axes }) {
  const sizes = Object.entries(axes).map(([name, size]) => `${size} ${name}`);
  return `Read ${variable ?? columns?.slice(0, 8).join(", ") ?? "the file"} as ${sizes.join(" × ")}.`;
}

export function describe(answer, problem) {
  const solution = answer.solution ?? (answer.powers && answer);
  const parts = ["precoder", "users", "limits"].filter((part) => solution?.[part]).map((part) => `${part}.csv`);
  return {
    antennas: answer.solution && describeSolution(answer.solution, problem).antennas,
    ...(answer.powers ? describeSolution(answer, problem) : describeList(answer, problem)),
    reading: answer.read_as && readingOf(answer.read_as),
    warnings: warningsOf(answer, ...(answer.points ?? answer.results ?? [answer.solution ?? {}])),
    formats: ["csv", ...parts, "json", "mat", "npz", "msgpack", "svg", "png"],
    picture: answer.picture,
  };
}
