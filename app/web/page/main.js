// What each control does.

import { describe, rate, show, showPicture } from "./answer.js";
import { showObjectiveFields } from "./extras.js";
import { $, FieldErrors, clearErrors, readList, readNumber, showErrors } from "./fields.js";
import { file, forgetAxes, offer, offerModels, useFile } from "./file.js";
import * as form from "./form.js";
import { Unavailable, call, curlFor } from "./service.js";

const SWEEP_POINTS = 25;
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
  if (turn === latest) setBusy(false);
};

function setBusy(isBusy) {
  $("busy").hidden = !isBusy;
  $("answer").setAttribute("aria-busy", isBusy);
  if (isBusy) $("answer").classList.add("stale");
}

function fail(error) {
  error.errors?.forEach(offer);
  const rest = error.errors ? showErrors(error.errors) : [{ detail: error.message }];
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
  let powers = readList($("total_powers"));
  if (!powers.length) {
    const total = typeof problem.total_power === "number" ? problem.total_power : 10;
    const inDecibels = problem.units?.power?.startsWith("dB");
    const at = (k) => (inDecibels ? total - 20 + (30 * k) / (SWEEP_POINTS - 1) : (3 * total * (k + 1)) / SWEEP_POINTS);
    powers = Array.from({ length: SWEEP_POINTS }, (_, k) => +at(k).toPrecision(6));
  }
  return answer({ route: "sweep", body: { problem, total_powers: powers } }, problem, isCurrent);
}

function jobRequest(problem) {
  if (file) return { route: "jobs", body: problem, file };
  if (fixedModels.includes(problem.channel?.type)) return { route: "jobs", body: { kind: "solve", problem } };
  const [samples, outage] = [readNumber($("samples")), readList($("outage"))];
  return { route: "jobs", body: { kind: "monte_carlo", problem, samples, outage, seed: readNumber($("seed")) } };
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

async function loadFile(isCurrent) {
  const [chosen] = $("file").files;
  if (!chosen) return useFile();
  $("example").selectedIndex = -1;
  if (!/\.json$/i.test(chosen.name)) {
    useFile(chosen);
    $("file-type").focus();
    return show({ headline: "Say what the file holds", details: "Then check the units, noise and budgets, and solve." });
  }
  useFile();
  const bytes = new Uint8Array(await chosen.arrayBuffer());
  const encoding = { 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]] ?? "utf-8";
  try {
    const loaded = JSON.parse(new TextDecoder(encoding).decode(bytes));
    const problem = loaded.problem ?? loaded;
    if (!problem.channel) throw new Error("it has no channel. Load one problem; a batch is for /v1/batch or `pgpc solve`.");
    form.writeProblem(problem);
    if (loaded.kind === "monte_carlo") {
      for (const name of ["samples", "outage", "seed"]) $(name).value = [loaded[name] ?? $(name).defaultValue].flat().join(", ");
    }
    $("total_powers").value = loaded.total_powers?.join(", ") ?? "";
  } catch (error) {
    const detail = `This is not a problem in JSON: ${error.message}`;
    throw error.errors ? error : new FieldErrors([{ pointer: "/file", detail }]);
  }
  return solve(isCurrent);
}

const spec = await (await fetch("openapi.json")).json();
const fixedModels = Object.values(spec.components.schemas)
  .filter((schema) => schema["x-fading"] === false)
  .map((schema) => schema.properties.type.const);
const { examples } = spec.paths["/v1/solve"].post.requestBody.content["application/json"];
$("example").append(...Object.keys(examples).map((name) => new Option(name)));
offerModels(spec.components.schemas.FileChannel.properties.type);
$("example").onchange = handler((isCurrent) => {
  $("file").value = $("total_powers").value = "";
  useFile();
  form.writeProblem(examples[$("example").value].value);
  return solve(isCurrent);
});
$("file").onchange = handler(loadFile);
$("problem").onsubmit = handler(solve);
$("sweep").onclick = handler(sweep);
$("job").onclick = handler(runJob);
$("cancel").onclick = handler(() => {});
$("formats").onclick = download;
$("variable").oninput = forgetAxes;
$("objective").onchange = showObjectiveFields;
for (const button of document.querySelectorAll("[data-example]")) {
  button.onclick = () => {
    $("example").value = Object.keys(examples).find((name) => name.startsWith(button.dataset.example));
    $("example").onchange();
  };
}
$("add-group").onclick = form.addGroup;
// A file may have been chosen while the spec was still loading.
$($("file").files.length ? "file" : "example").onchange();
