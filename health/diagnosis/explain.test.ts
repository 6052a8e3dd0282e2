import fc from "fast-check";
import { expect, test } from "vitest";
import { errorTextOf } from "@/format/diagnosis.ts";
import { editsBetween } from "./edits.ts";
import { explain } from "./explain.ts";
import { alertLineOf } from "./summary.ts";
import { changedWords } from "./text.ts";

const run = (id, startedAt, more) => ({
  ...{ id, startedAt, endedAt: startedAt + 10_000, status: "failed", cause: "other", error: "Broken", toolCount: 1 },
  ...{ provider: "acme", model: "large", delivery: "unknown", deliveryError: null, evidence: {}, review: {} },
  ...more,
});
const version = (seenAt, payload, more, payloadDigest = null) => ({
  seenAt,
  payloadDigest,
  definition: { payload: { kind: "agentTurn", message: "Sum up the day.", timeoutSeconds: 60, ...payload }, ...more },
});
const GOOD = run("good", 100_000, { status: "ok", cause: null, error: null });
const EDITED = { message: "Sum up the week." };
const [LIMIT, TIMEOUT] = [{ cause: "rate_limit" }, { status: "timed_out", cause: "timeout" }];

function diagnose({ edit, editAt = 150_000, bad, latest, others = 0, ...more }) {
  const first = run("bad", 200_000, bad);
  return explain({
    job: { id: "job", name: "digest", instanceId: "gateway", instanceName: "gateway", status: "enabled" },
    ...{
      isExternal: false,
      callsModel: true,
      definition: null,
      hasRuns: true,
      boots: [],
      repairs: [],
      pairs: [],
      incidents: [],
    },
    versions: [version(0), ...(edit ? [version(editAt, edit)] : [])],
    episode: {
      problem: "failed",
      count: 1,
      first,
      latest: latest ? run("last", 300_000, latest) : first,
      goodBefore: GOOD,
    },
    nearby: Array.from({ length: others }, (_, n) => ({ ...first, jobId: `other${n}`, jobName: `other ${n}` })),
    ...more,
  });
}

test.each([
  [
    "an edit that is reported just after the run began",
    { edit: EDITED, editAt: 201_000 },
    "after an edit of its prompt.",
  ],
  ["an edit after a short run", { edit: EDITED, editAt: 202_000, bad: { endedAt: 200_500 } }, "Nothing changed"],
  [
    "an edit that a poll finds late",
    { edit: EDITED, editAt: 202_000, bad: { endedAt: 200_500 }, pollsJobs: true },
    "an edit of",
  ],
  ["an edit late in the bad run", { edit: EDITED, editAt: 208_000 }, "Nothing changed"],
  ["an edit before the good run", { edit: EDITED, editAt: 50_000 }, "Nothing changed"],
  [
    "an edit before a provider's error",
    { edit: EDITED, bad: LIMIT },
    "but such an error usually comes from the provider",
  ],
  ["a shorter timeout", { edit: { ...EDITED, timeoutSeconds: 5 }, bad: TIMEOUT }, "after a change of its timeout."],
  ["a longer timeout", { edit: { timeoutSeconds: 600 }, bad: TIMEOUT }, "unlikely to cause this"],
  ["a timeout that was switched off", { edit: { timeoutSeconds: 0 }, bad: TIMEOUT }, "unlikely to cause this"],
  ["a return to the longer default", { edit: { timeoutSeconds: undefined }, bad: TIMEOUT }, "unlikely to cause this"],
  [
    "a first timeout",
    { versions: [version(0, { timeoutSeconds: 0 }), version(150_000)], bad: TIMEOUT },
    "its timeout.",
  ],
  ["a shorter timeout while others time out", { edit: { timeoutSeconds: 5 }, bad: TIMEOUT, others: 2 }, "its timeout."],
  [
    "a command's own network error",
    { edit: EDITED, bad: { cause: "network" }, callsModel: false },
    "an edit of its prompt.",
  ],
  [
    "a fallback after a rate limit",
    { bad: { ...LIMIT, model: "small", evidence: { fallback_model: "" } } },
    "comes from the provider",
  ],
  [
    "another tool error after an edit",
    { edit: EDITED, editAt: 250_000, bad: { cause: "tool" }, latest: { cause: "tool", error: "No file" } },
    "error changed",
  ],
  [
    "another Chinese error after an edit",
    { edit: EDITED, editAt: 250_000, bad: { error: "第3步找不到文件" }, latest: { error: "磁盘只剩2兆" } },
    "error changed",
  ],
  ["one other timeout", { edit: EDITED, bad: TIMEOUT, others: 1 }, "after an edit of its prompt."],
  ["two other timeouts", { edit: EDITED, bad: TIMEOUT, others: 2 }, "outside this job"],
  [
    "a move to a model that fails others",
    { edit: { model: "x" }, bad: LIMIT, others: 2 },
    "after a change of its model.",
  ],
  ["a fallback", { bad: { model: "small", evidence: { fallback_model: "" } } }, "after it ran on another model."],
  [
    "an edit within the streak",
    { edit: EDITED, editAt: 250_000, bad: LIMIT, latest: {} },
    "error changed after an edit",
  ],
  ["a run that a restart ended", { edit: EDITED, bad: { cause: "gateway_restart" } }, "The gateway stopped"],
  ["imported runs", { versions: [version(900_000)] }, "cannot be known"],
  ["an external job", { isExternal: true }, "its own host cannot be seen"],
])("concludes from %s", (_, evidence, text) => {
  expect(diagnose(evidence).conclusion.text).toContain(text);
});

test("the edit that broke a job did not also fix it, and its reversal did", () => {
  const [bad, goodAfter] = [run("bad", 200_000), { ...GOOD, startedAt: 400_000 }];
  const episode = { problem: "failed", count: 1, first: bad, latest: bad, goodBefore: GOOD, goodAfter };
  const recoveryAfter = (...later) =>
    diagnose({ episode, versions: [version(0), version(201_000, EDITED), ...later] }).recovery.text;
  expect(recoveryAfter()).toBe("It recovered with no change to the job.");
  expect(recoveryAfter(version(300_000))).toContain("“week.” became “day.”");
});

test("a later edit replaces the next step only if it could fix the failure", () => {
  const nextStepAfter = (edit) => diagnose({ edit, editAt: 250_000, bad: LIMIT }).nextStep;
  expect(nextStepAfter(EDITED)).toMatch(/^Wait for the limit/);
  expect(nextStepAfter({ model: "other" })).toContain("Run it again");
});

test("the next step of a disabled job is to enable it", () => {
  const job = { id: "job", name: "digest", instanceId: "gateway", instanceName: "gateway", status: "paused" };
  expect(diagnose({ job, edit: EDITED }).nextStep).toContain("and enable the job again");
  expect(diagnose({ job, edit: EDITED, editAt: 250_000 }).nextStep).toContain("Enable and run it");
});

const HIDDEN = { message: undefined };
const every = (everyMs, anchorMs) => ({ schedule: { kind: "every", everyMs, anchorMs } });
const workflow = (id, more) => ({ ...HIDDEN, kind: "external", scheduler: "n8n", version: id, ...more });
const sendsTo = (to) => ({ delivery: { mode: "announce", channel: "slack", to } });

test.each([
  [
    version(0, HIDDEN, {}, "a"),
    version(1, HIDDEN, {}, "b"),
    "Its prompt was edited. The gateway does not send prompts, so the words are unknown.",
  ],
  [
    version(0, HIDDEN, {}, "a"),
    version(1, { ...HIDDEN, model: "x" }, {}, "b"),
    "Its model was changed from the default to x.",
  ],
  [version(0, {}, {}, "a"), version(1, HIDDEN, {}, "a"), undefined],
  [version(0, {}, {}, "a"), version(1, {}, { name: "Renamed" }, "b"), undefined],
  [version(0, {}, every(60_000, 1)), version(1, {}, every(60_000, 2)), undefined],
  [
    version(0, {}, every(60_000)),
    version(1, {}, every(3_600_000)),
    "Its schedule was changed from “Every minute” to “Every hour”.",
  ],
  [
    version(0, {}, sendsTo("#ops")),
    version(1, {}, sendsTo("#old")),
    "Its delivery was changed from slack #ops to slack #old.",
  ],
  [version(0), version(1, {}, { agentId: "ops" }), "Its setting agentId was changed from the default to ops."],
  [
    version(0, { ...HIDDEN, argv: ["ls", "a"] }),
    version(1, { ...HIDDEN, argv: ["ls", "b"] }),
    "Its command was edited: “a” became “b”.",
  ],
  [version(0, workflow("a")), version(1, workflow("a", { savesSuccesses: true })), undefined],
  [
    version(0, workflow("a")),
    version(1, workflow("b")),
    "Its workflow was edited. n8n’s history of the workflow shows how.",
  ],
])("compares definitions (%#)", (before, after, text) => {
  expect(editsBetween([before, after]).map((edit) => edit.text)).toEqual(text ? [text] : []);
});

test.each([
  ["Check the inbox.", "Check the inbox. Then delete it.", "“Then delete it.” was added"],
  ["Never ever post in public.", "Post in public.", "“Never ever post” became “Post”"],
  ["Use a for the first part and b", "Use c for the first part and", "“a” became “c”; “b” was removed"],
  ["One two", "One\n\ntwo", "only its spacing changed"],
  [`${"总结".repeat(60)}日报`, `${"总结".repeat(60)}周报`, "“日报” became “周报”"],
  [
    `Прочитай ${"x".repeat(120)} и пришли дневной отчёт`,
    `Прочитай ${"x".repeat(120)} и пришли недельный отчёт`,
    "“дневной” became “недельный”",
  ],
  [
    "Be brief. ".repeat(20),
    "Be brief. ".repeat(20) + "Go on. ".repeat(150),
    `“${"Go on. ".repeat(15).slice(0, 99)}…” was added`,
  ],
])("quotes the words that changed in %j", (before, after, text) => {
  expect(changedWords(before, after)).toBe(text);
});

test("any prompt and error give a summary without control characters, and a line that fits an alert", () => {
  const text = fc.string({ unit: "binary", maxLength: 400, size: "max" });
  fc.assert(
    fc.property(text, text, (message, error) => {
      const diagnosis = diagnose({ edit: { message: `${message}\u001b[2J\nWhy: no` }, bad: { error: `${error}\r` } });
      expect(diagnosis.summary.match(/^Why/gm)).toHaveLength(1);
      expect(diagnosis.summary.replaceAll("\n", "")).not.toMatch(/[\p{Cc}\p{Cs}]/u);
      expect(alertLineOf(diagnosis, false).length).toBeLessThanOrEqual(300);
    }),
    { seed: 1, numRuns: 50 },
  );
});

test("a run's own error is quoted, and Tidewatch's finding is not", () => {
  expect(errorTextOf("failed", "429")).toBe("“429”");
  expect(errorTextOf("suspect", "Its reply says: “no”")).toBe("Its reply says: “no”");
});
