// What each control does.

import { describe } from "./answer.js";
import { $ } from "./dom.js";
import { clearErrors, fieldError, showErrors } from "./errors.js";
import { file, offer, useFile } from "./file.js";
import * as form from "./form.js";
import { Units, isDecibels } from "./numbers.js";
import { definitions } from "./schema.js";
import { Unavailable, call, curlFor } from "./service.js";
import { readText } from "./text.js";
import { show, showPicture } from "./view.js";
import { rate } from "./words.js";

const SWEEP_POINTS = 25;
const SWEEP_FIELDS = ["total_powers", "vary", "values"];
const POLL_MILLISECONDS = 300;

// The request that gives the answer on the page, for its downloads.
let shown;
let jobId;
// Only the latest action may write to the page, however the replies are ordered.
let latest = 0;

const handler = (action) => async (event) => {
  event?.preventDefault();
  const turn = ++latest;
  clearErrors();
  $("failure").hidden = true;
  setBusy(true);
  try {
    await cancelJob();
    await action(() => turn === latest);
  } catch (error) {
    if (turn === latest) fail(error);
  }
  if (turn !== latest) return;
  setBusy(false);
  // On a narrow screen the answer lies under the whole form.
  const wasAsked = event?.submitter ?? event?.target.closest(".actions");
  if (wasAsked && !document.querySelector("[aria-invalid]")) $("answer").scrollIntoView({ block: "nearest" });
};

// For a change to the form alone, which leaves the answer and its job as they are.
const edit = (action) => () => {
  clearErrors();
  try {
    action();
  } catch (error) {
    fail(error);
  }
};

const read = (id, schema, problem) => readText($(id).value, schema.properties[id], `/${id}`, new Units(problem?.units?.power));

function setBusy(isBusy) {
  $("busy").hidden = !isBusy;
  $("answer").setAttribute("aria-busy", isBusy);
  if (isBusy) $("answer").classList.add("stale");
}

function fail(error) {
  error.errors?.forEach(offer);
  const rest = error.errors ? showErrors(error.errors, Boolean(file)) : [{ detail: error.message }];
  const texts = rest.map(({ pointer, detail }) => (pointer ? `${pointer}: ${detail}` : detail));
  $("failure").textContent = texts.join(" ") || "Fix the marked fields, and try again.";
  $("failure").hidden = false;
  $("answer").classList.add("stale");
}

async function answer(request, problem, isCurrent) {
  $("curl").textContent = curlFor(request);
  const reply = await call(request, { picture: true });
  if (!isCurrent()) return;
  shown = request;
  show(describe(reply, problem));
  $("restore").hidden = true;
  // So that a matrix that was read the wrong way round can be turned.
  const shape = Object.values(reply.read_as?.axes ?? {});
  if (shape.length > 1 && !problem.channel.axes) offer({ shape });
}

async function download({ target }) {
  if (target.tagName !== "BUTTON") return;
  const format = target.textContent;
  try {
    const href = URL.createObjectURL(await call(shown, { format }));
    Object.assign(document.createElement("a"), { href, download: `answer.${format}` }).click();
    URL.revokeObjectURL(href);
  } catch (error) {
    fail(error);
  }
}

function solve(isCurrent) {
  const problem = form.readProblem();
  return answer({ route: file ? "solve/file" : "solve", body: problem, file }, problem, isCurrent);
}

function sweep(isCurrent) {
  const problem = form.readProblem();
  const vary = $("vary").value.trim();
  if (vary || $("values").value.trim()) {
    const text = $("values").value;
    const values = /^\s*\p{L}/u.test(text) ? text.trim().split(/[\s,;]+/) : readText(text, definitions.Sweep.properties.total_powers, "/values");
    return answer({ route: "sweep", body: { problem, vary: vary || undefined, values } }, problem, isCurrent);
  }
  let powers = read("total_powers", definitions.Sweep, problem);
  if (!powers) {
    const total = typeof problem.total_power === "number" ? problem.total_power : 10;
    const inDecibels = isDecibels(problem.units?.power);
    const at = (k) => (inDecibels ? total - 20 + (30 * k) / (SWEEP_POINTS - 1) : (3 * total * (k + 1)) / SWEEP_POINTS);
    powers = Array.from({ length: SWEEP_POINTS }, (_, k) => +at(k).toPrecision(6));
  }
  return answer({ route: "sweep", body: { problem, total_powers: powers } }, problem, isCurrent);
}

function jobRequest(problem) {
  if (file) return { route: "jobs", body: problem, file };
  if (fixedModels.includes(problem.channel?.type)) return { route: "jobs", body: { kind: "solve", problem } };
  const [samples, outage, seed] = ["samples", "outage", "seed"].map((id) => read(id, definitions.MonteCarloJob));
  return { route: "jobs", body: { kind: "monte_carlo", problem, samples, outage, seed } };
}

async function runJob(isCurrent) {
  const problem = form.readProblem();
  const request = jobRequest(problem);
  $("curl").textContent = curlFor(request);
  let job = await call(request);
  const poll = { route: `jobs/${job.id}` };
  if (!isCurrent()) return call({ route: `${poll.route}/cancel`, method: "POST" });
  jobId = job.id;
  $("busy").hidden = true;
  $("running").hidden = false;
  $("answer").scrollIntoView({ block: "nearest" });
  while (["queued", "running"].includes(job.status)) {
    $("progress").value = job.progress;
    show({ headline: `Job ${job.status}`, details: job.estimate ? `So far: ${rate(job.estimate)}.` : "" });
    await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
    // A job outlives an outage, so its page does too.
    job = await call(poll).catch((error) => (error instanceof Unavailable ? job : Promise.reject(error)));
    if (!isCurrent()) return;
  }
  hideJob();
  if (job.status !== "succeeded") return show({ headline: `Job ${job.status}`, details: job.error?.detail });
  show(describe(job.result, problem));
  shown = poll;
  const picture = await call(poll, { format: "svg" });
  if (isCurrent()) showPicture(picture);
}

function hideJob() {
  if (document.activeElement === $("cancel")) $("job").focus();
  jobId = undefined;
  $("running").hidden = true;
}

// The page follows one job, so moving on cancels it.
async function cancelJob() {
  if (!jobId) return;
  const route = `jobs/${jobId}/cancel`;
  hideJob();
  show({ headline: `Job ${(await call({ route, method: "POST" })).status}` });
}

// Budgets that were meant for another channel would answer another question.
function startFromChannel(chosen) {
  const hadFile = Boolean(file);
  useFile(chosen);
  form.startClean(hadFile);
  $("restore").hidden = false;
  $("curl").textContent = "";
  $("fields").querySelector("select").focus();
  show({ headline: "Say what the file holds", details: "Then give the units, the noise and the budgets, and solve." });
}

function startFromProblem(problem) {
  useFile();
  $("restore").hidden = true;
  form.writeProblem(problem);
}

async function loadFile(isCurrent) {
  const [chosen] = $("file").files;
  $("example").selectedIndex = -1;
  if (!/\.json$/i.test(chosen.name)) return startFromChannel(chosen);
  const bytes = new Uint8Array(await chosen.arrayBuffer());
  const encoding = { 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]] ?? "utf-8";
  try {
    const loaded = JSON.parse(new TextDecoder(encoding).decode(bytes));
    const problem = loaded.problem ?? loaded;
    if (!problem.channel) throw new Error("it has no channel. Load one problem; a batch is for /v1/batch or `pgpc solve`.");
    startFromProblem(problem);
    if (loaded.kind === "monte_carlo") {
      for (const name of ["samples", "outage", "seed"]) $(name).value = [loaded[name] ?? $(name).defaultValue].flat().join(", ");
    }
    for (const name of SWEEP_FIELDS) $(name).value = [loaded[name] ?? []].flat().join(", ");
  } catch (error) {
    throw fieldError("/file", `This is not a problem in JSON: ${error.message}`);
  }
  return solve(isCurrent);
}

const spec = await (await fetch("openapi.json")).json();
Object.assign(definitions, spec.components.schemas);
const fixedModels = Object.values(definitions)
  .filter((schema) => schema["x-fading"] === false)
  .map((schema) => schema.properties.type.const);
const { examples } = spec.paths["/v1/solve"].post.requestBody.content["application/json"];
$("example").append(...Object.keys(examples).map((name) => new Option(name)));
$("example").onchange = handler((isCurrent) => {
  for (const id of ["file", ...SWEEP_FIELDS]) $(id).value = "";
  startFromProblem(examples[$("example").value].value);
  return solve(isCurrent);
});
const load = handler(loadFile);
$("file").onchange = (event) => {
  if ($("file").files.length) return load(event);
  // Closing the dialog empties the control, but the file that was chosen before still serves.
  const kept = new DataTransfer();
  if (file) kept.items.add(file);
  $("file").files = kept.files;
};
$("problem").onsubmit = handler(solve);
$("sweep").onclick = handler(sweep);
$("job").onclick = handler(runJob);
$("cancel").onclick = handler(() => {});
$("formats").onclick = download;
$("restore").querySelector("button").onclick = edit(() => {
  form.bringBack();
  $("restore").hidden = true;
});
$("show-json").onclick = edit(form.showJson);
$("show-fields").onclick = edit(form.showFields);
for (const button of document.querySelectorAll("[data-example]")) {
  button.onclick = () => {
    $("example").value = Object.keys(examples).find((name) => name.startsWith(button.dataset.example));
    $("example").onchange();
  };
}
// A file may have been chosen while the spec was still loading.
$($("file").files.length ? "file" : "example").onchange();
