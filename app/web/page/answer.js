// Show an answer. Everything goes in as text, and pictures as images, so no name can run as code.

import { $ } from "./form.js";

const MAX_ROWS = 200;
const figure = (value, digits = 4) => String(Number(value.toPrecision(digits)));
const element = (tag, text) => Object.assign(document.createElement(tag), { textContent: text });

export function rate({ bits, bits_per_second: speed, standard_error: error }) {
  const spread = error === undefined ? "" : ` ± ${figure(error / Math.LN2, 2)}`;
  return `${figure(bits, 6)}${spread} bit/s/Hz${speed === undefined ? "" : `, ${figure(speed / 1e6)} Mbit/s`}`;
}

export function show({ headline, details = "", warnings = [], headings = [], rows = [] }) {
  $("headline").textContent = headline;
  $("details").textContent = details;
  const notes = rows.length > MAX_ROWS ? [...warnings, `The table has the first ${MAX_ROWS} rows.`] : warnings;
  $("warnings").replaceChildren(...notes.map((note) => element("li", note)));
  $("table").replaceChildren();
  if (rows.length) $("table").createTHead().insertRow().append(...headings.map((text) => element("th", text)));
  const body = $("table").createTBody();
  for (const row of rows.slice(0, MAX_ROWS)) body.insertRow().append(...row.map((text) => element("td", text)));
  $("answer").classList.remove("stale");
  showPicture();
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

function describeSolution({ capacity, powers, groups, duals, certificate, status, baseline, warnings }, problem) {
  const unit = problem.units?.power;
  const budgets = groups.map((group, j) => [group.name ?? `Group ${j}`, group.power, group.budget, duals.groups[j]]);
  if (problem.total_power !== undefined) {
    const used = powers.reduce((sum, power) => sum + power, 0);
    budgets.unshift(["Total", used, linear(problem.total_power, unit), duals.total]);
  }
  duals.antennas?.forEach((dual, i) => {
    const budget = problem.antenna_budgets[i] ?? problem.antenna_budgets;
    if (dual > 0) budgets.push([`Antenna ${i}`, powers[i], linear(budget, unit), dual]);
  });
  const shown = unit ? ` (${unit === "mW" ? "mW" : "W"})` : "";
  const bitsPerWatt = (unit === "mW" ? 1000 : 1) / Math.LN2;
  return {
    headline: `Capacity ${rate(capacity)}`,
    details:
      `${status === "optimal" ? "Certified optimal" : "Feasible, but not certified"}${scopeOf(certificate)}: relative gap ` +
      `${figure(certificate.relative_gap, 1)}.${baseline ? ` Equal power gives ${rate(baseline)}.` : ""}`,
    warnings,
    headings: ["Budget", `Used${shown}`, `Limit${shown}`, "Binds", `bit/s/Hz for one more ${unit ? "watt" : "unit"}`],
    rows: budgets.map(([name, used, limit, dual]) => [
      name,
      figure(used),
      figure(limit),
      used >= (1 - 1e-9) * limit ? "yes" : "no",
      figure(dual * bitsPerWatt),
    ]),
  };
}

export function describe(answer, problem) {
  const { points, results, cdf } = answer;
  const warnings = warningsOf(answer, ...(points ?? results ?? [answer.solution ?? {}]));
  if (points) {
    return {
      headline: "Capacity against total power",
      warnings,
      headings: ["Total power", "Capacity"],
      rows: points.map((point) => [figure(point.total_power), rate(point.capacity)]),
    };
  }
  if (results) {
    return {
      headline: `${results.length} snapshots`,
      warnings,
      headings: ["Snapshot", "Capacity", "Status"],
      rows: results.map((result, k) =>
        result.error ? [k, result.error.detail, result.status] : [k, rate(result.capacity), result.status + scopeOf(result.certificate)],
      ),
    };
  }
  if (cdf) {
    const exact = answer.exact ? ` The exact mean is ${rate(answer.exact)}.` : "";
    return {
      headline: `Mean rate ${rate(answer.capacity)}`,
      details: `${answer.samples.toLocaleString("en")} draws, seed ${answer.seed}.${exact}`,
      warnings,
      headings: ["Outage probability", "Outage capacity"],
      rows: answer.outage.map((outage) => [outage.probability, rate(outage)]),
    };
  }
  return describeSolution(answer, problem);
}
