import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { rollUp } from "@/db/rollups.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { T0 } from "@/ingest/testing/source.ts";
import { buildReport } from "../report.ts";
import { reportAsMarkdown } from "../report-text.ts";
import { changeRules } from "../settings.ts";
import { timetableOf } from "../slots/timetable.ts";
import { Simulation } from "../testing/simulation.ts";
import { DAY, HOUR } from "../words.ts";
import { listAdvice, setDismissed } from "./advise.ts";
import { cronCommand } from "./commands.ts";
import { dueTimes } from "./due-times.ts";
import { combinableJobs } from "./overlaps.ts";

const db = await testDatabase();

const at = (expr, more) => ({ kind: "cron", expr, tz: "UTC", ...more });
const DAILY = at("10 9 * * *");
const task = (message, more) => ({ payload: { kind: "agentTurn", message, ...more } });
const toSlack = (to) => ({ delivery: { mode: "announce", channel: "slack", to } });

/** Starts a new simulated gateway, lets `arrange` define jobs and record runs on it, and returns its advice. */
async function adviceAfter(arrange, heartbeat) {
  const gateway = await Simulation.start(db, { heartbeat });
  await arrange(gateway);
  await gateway.send();
  const list = () => listAdvice(db, [gateway.id], gateway.now);
  return Object.assign(await list(), { gateway, list });
}

/** Records one run for each entry, `gapMs` apart. */
function history(gateway, name, runs, gapMs = DAY) {
  for (const run of runs) {
    const start = gateway.now;
    gateway.record(name, run).now = start + gapMs;
  }
}
const times = (count, run = {}) => Array.from({ length: count }, (_, n) => (typeof run === "function" ? run(n) : run));
const givesNoAdvice = (cases) =>
  test.each(Object.entries(cases))("gives no advice for %s", async (_name, arrange) => {
    expect((await adviceAfter(arrange)).map(({ title }) => title)).toEqual([]);
  });

describe("duplicate_jobs", () => {
  const pair =
    (first, second, schedules = [DAILY, DAILY]) =>
    (gateway) =>
      gateway
        .define("a", schedules[0], { ...task("Report."), createdAtMs: 2, ...first })
        .define("b", schedules[1], { ...task("Report."), createdAtMs: 1, ...second });

  test("keeps the oldest job, and estimates the cost of the copy", async () => {
    const advice = await adviceAfter((gateway) =>
      history(pair({}, {}, [DAILY, at(" 10  9 * * *")])(gateway), "b", times(2)),
    );
    expect([...advice]).toMatchObject([
      { kind: "duplicate_jobs", jobNames: ["b", "a"], command: "openclaw cron disable a", monthlySavingUsd: 0.3 },
    ]);
  });

  test("finds an interval that was added twice, and tells redacted prompts apart by their digests", async () => {
    const advice = await adviceAfter((gateway) => {
      for (const [jobId, payloadDigest, anchorMs] of [
        ["a", "x", 1000],
        ["b", "x", 9000],
        ["c", "y", 9000],
      ]) {
        const definition = {
          name: jobId,
          schedule: { kind: "every", everyMs: HOUR, anchorMs },
          ...task("Mail [email]."),
        };
        gateway.emit("job_changed", { jobId, definition, digest: jobId, payloadDigest });
      }
    });
    expect([...advice]).toMatchObject([{ jobNames: ["a", "b"], monthlySavingUsd: null }]);
  });

  const past = { kind: "at", at: "2026-01-01T00:00:00Z" };
  givesNoAdvice({
    "another prompt": pair({}, task("Report!")),
    "another time": pair({}, {}, [DAILY, at("11 9 * * *")]),
    "another zone": pair({}, {}, [DAILY, { ...DAILY, tz: "Asia/Tokyo" }]),
    "another agent": pair({}, { agentId: "ops" }),
    "another recipient": pair(toSlack("#a"), toSlack("#b")),
    "recipients that only look alike": pair(toSlack("[email]"), toSlack("[email]")),
    "prompts that were not sent": pair(task(undefined), task(undefined)),
    "the same interval, offset by 12 hours": pair(
      {},
      {},
      [0, 12].map((hours) => ({ kind: "every", everyMs: DAY, anchorMs: hours * HOUR })),
    ),
    "two people's sessions": pair(
      { sessionTarget: "main", sessionKey: "a" },
      { sessionTarget: "main", sessionKey: "b" },
    ),
    "webhooks that only look alike": pair(
      ...times(2, { name: "same", delivery: { mode: "webhook", to: "https://h.test/[redacted]" } }),
    ),
    "a paused copy": pair({}, { enabled: false }),
    "one-shots that are past": pair({}, {}, [past, past]),
  });
});

describe("cluster_candidate", () => {
  const three =
    (last = {}, run = {}, schedule = DAILY) =>
    (gateway) => {
      gateway
        .define("a", DAILY, task("Weather."))
        .define("b", DAILY, task("It's news."))
        .define("c", schedule, { ...task("Mail."), ...last });
      for (const name of "abc") history(gateway, name, times(3, name === "c" ? run : {}));
    };

  test("gives one job all three prompts", async () => {
    expect([...(await adviceAfter(three()))]).toMatchObject([
      {
        kind: "cluster_candidate",
        monthlySavingUsd: 0.3,
        command:
          "openclaw cron edit a --message '1. Weather.\n2. It'\\''s news.\n3. Mail.' &&\nopenclaw cron disable b &&\nopenclaw cron disable c",
      },
    ]);
  });

  test("raises the timeout to cover all three jobs", async () => {
    const advice = await adviceAfter((gateway) => {
      for (const name of "abc")
        history(gateway.define(name, DAILY, task(name, { timeoutSeconds: 60 })), name, times(3));
    });
    expect(advice[0].command).toContain("--timeout-seconds 180");
  });

  test("splits more jobs than one cluster job holds", () => {
    const runs = times(3, { status: "ok", startedAt: 1, durationMs: 1000, toolCount: 0, costUsd: null });
    const jobs = times(41, (n) => ({
      sourceId: `j${n}`,
      name: `j${n}`,
      definition: { schedule: DAILY, ...task(`${n}`) },
      runs,
      promptEditedAt: 0,
    }));
    expect(combinableJobs({ now: T0, jobs }).map(({ jobs }) => jobs.length)).toEqual([21, 20]);
  });

  test("does not combine a job that fails", async () => {
    expect((await adviceAfter(three({}, { error: "boom" }))).map(({ kind }) => kind)).toEqual(["never_succeeded"]);
  });

  test("never offers to overwrite a prompt with its redacted text", async () => {
    const [{ command }] = await adviceAfter(three(task("Mail [email].")));
    expect(command).toMatch(/^openclaw cron edit a --message "\$\{PROMPT:\?\}" &&/);
  });

  givesNoAdvice({
    "a job that is a cluster job already": three(task("This job has 1 tasks.\n- TASK 1/1 Mail")),
    "a long job": three({}, { seconds: 200 }),
    "a job with many calls": three({}, { calls: times(6) }),
    "another agent": three({ agentId: "ops" }),
    "another delivery": three(toSlack("#c")),
    "another model": three(task("Mail.", { model: "small" })),
    "another schedule": three({}, {}, at("10 10 * * *")),
    "intervals that fall hours apart": (gateway) => {
      for (const [n, name] of [..."abc"].entries())
        history(gateway.define(name, { kind: "every", everyMs: DAY, anchorMs: n * HOUR }, task(name)), name, times(3));
    },
  });
});

describe("schedule_pileup", () => {
  const defineJobs = (count, scheduleOf) => (gateway) =>
    times(count, (n) => gateway.define(`j${n}`, scheduleOf(n), task(`${n}`)));

  test("reports jobs from different zones and expressions once, and the suggested stagger resolves the pile-up", async () => {
    const scheduleOf = (n) => [at("10 9 * * *"), at("10 18 * * *", { tz: "Asia/Tokyo" }), at("10 */3 * * *")][n % 3];
    const advice = await adviceAfter(defineJobs(9, scheduleOf));
    expect([...advice]).toMatchObject([
      { kind: "schedule_pileup", title: expect.stringMatching(/^9 jobs.*runs 8 at once/) },
    ]);
    expect(advice[0].evidence[1]).toContain("7 times in the coming week, as at 2026-12-20 09:10 UTC");
    const staggerMs = 60_000 * /--stagger (\d+)m/.exec(advice[0].command)[1];
    expect(await adviceAfter(defineJobs(9, (n) => ({ ...scheduleOf(n), staggerMs })))).toHaveLength(0);
  });

  test("offers no stagger longer than the jobs' period, and does not ask again for one that is set", async () => {
    const often = (staggerMs) =>
      adviceAfter(
        defineJobs(12, () => at("*/5 * * * *", { staggerMs })),
        { runSlots: 1 },
      );
    expect([...(await often(undefined))]).toMatchObject([{ command: expect.stringMatching(/--stagger 5m$/) }]);
    expect(await often(300_000)).toHaveLength(0);
  });

  test("uses the gateway's own concurrency limit", async () => {
    expect(
      await adviceAfter(
        defineJobs(2, () => DAILY),
        { runSlots: 1 },
      ),
    ).toHaveLength(1);
  });

  givesNoAdvice({
    "as many jobs as the gateway can run at once": defineJobs(8, () => DAILY),
    "jobs that are due every minute": defineJobs(9, () => at("* * * * *")),
    "neighbouring minutes": defineJobs(16, (n) => at(`${10 + (n % 2)} 9 * * *`)),
    "different weekdays": defineJobs(14, (n) => at(`10 9 * * ${n % 2}`)),
    "hourly jobs that OpenClaw staggers by itself": defineJobs(12, () => at("0 * * * *")),
  });
});

describe("pipeline_candidate", () => {
  const job = (runs) => (gateway) => history(gateway.define("a", DAILY, task("Sync.")), "a", runs);
  const same = { calls: times(3) };

  test("tolerates one different run in ten, and any order of calls", async () => {
    const reversed = { calls: times(3, (n) => ({ argsDigest: `${2 - n}` })) };
    expect([
      ...(await adviceAfter(job([...times(5, same), { calls: times(4) }, ...times(4, reversed)]))),
    ]).toMatchObject([
      { kind: "pipeline_candidate", monthlySavingUsd: 0.3, command: expect.stringContaining("edit a --command") },
    ]);
  });

  givesNoAdvice({
    "two calls": job(times(12, { calls: times(2) })),
    "too few runs": job(times(9, same)),
    "a summary of the same pages whose text differs each day": job(
      times(12, (n) => ({ ...same, summary: `News ${n}`, deliveryStatus: "delivered" })),
    ),
    "one call whose arguments differ in each run": job(
      times(12, (n) => ({ calls: [{}, {}, {}, { argsDigest: `text ${n}` }] })),
    ),
    "one poll, made three times": job(times(12, { calls: times(3, { argsDigest: "poll" }) })),
    "a fifth of the runs making different calls": job(times(15, (n) => (n % 5 ? same : { calls: times(5) }))),
    "arguments that are not known": job(times(12, { calls: times(3, { argsDigest: undefined }) })),
    "a prompt that has just changed": (gateway) => {
      job(times(12, same))(gateway);
      gateway.define("a", DAILY, task("Sync, and judge the result."));
    },
  });
});

describe("model_drift", () => {
  const job = (model, runs) => (gateway) => history(gateway.define("a", DAILY, task("Go.", { model })), "a", runs);
  const gone = { error: "Unknown model: acme/old" };

  test("suggests switching to a fallback model that the job keeps using", async () => {
    expect([...(await adviceAfter(job("acme/old", times(3))))]).toMatchObject([
      {
        kind: "model_drift",
        title: "a keeps running on a fallback",
        command: "openclaw cron edit a --model acme/large",
      },
    ]);
  });

  test("a smaller model of the same family counts as a different model", async () => {
    expect(await adviceAfter(job("acme/large-pro", times(3)))).toHaveLength(1);
  });

  test("reports an unavailable model", async () => {
    expect([...(await adviceAfter(job("acme/old", times(2, gone))))]).toMatchObject([
      { title: "a asks for acme/old, which is unavailable" },
    ]);
  });

  test("matches a retired model with or without its provider, but not a similar name", async () => {
    await changeRules(db, { retiredModels: ["GPT-4", "acme/one"] });
    const advice = await adviceAfter((gateway) => {
      for (const model of ["openai/gpt-4", "openai/gpt-4o", "openai/chatgpt-4", "acme/one", "other/one"])
        gateway.define(model, DAILY, task("Go.", { model }));
    });
    expect(advice.flatMap(({ jobNames }) => jobNames)).toEqual(["acme/one", "openai/gpt-4"]);
  });

  givesNoAdvice({
    "two runs on a fallback": job("acme/old", times(2)),
    "a router": job("openrouter/auto", times(5)),
    "an alias": job("big", times(5)),
    "a dated name": job("acme/large-2026-01", times(5)),
    "one unavailable-model error": job("acme/large", [{}, gone]),
    "unavailable-model errors followed by a success": job("acme/large", [gone, gone, {}]),
    "runs from before the model was changed": (gateway) => {
      job("acme/large", times(5))(gateway);
      gateway.define("a", DAILY, task("Go.", { model: "acme/new" }));
    },
  });
});

describe("timeout_near", () => {
  const job =
    (seconds, gapMs, timeoutSeconds = 600) =>
    (gateway) =>
      history(
        gateway.define("a", DAILY, task("Go.", { timeoutSeconds })),
        "a",
        seconds.map((length) => ({ seconds: length })),
        gapMs,
      );

  test("predicts the date, despite one outlier", async () => {
    const advice = await adviceAfter(job(times(11, (n) => (n === 4 ? 30 : 300 + 20 * n))));
    expect([...advice]).toMatchObject([
      {
        kind: "timeout_near",
        title: "a will reach its timeout around 4 January",
        expectedAt: expect.closeTo(T0 + 15 * DAY, -3),
        command: "openclaw cron edit a --timeout-seconds 1200",
      },
    ]);
  });

  test("detects a trend over days in a job that runs often", async () => {
    const [{ expectedAt }] = await adviceAfter(
      job(
        times(120, (n) => 300 + n + (n % 2 ? 40 : -40)),
        2 * HOUR,
      ),
    );
    expect(Math.abs(expectedAt - (T0 + 25 * DAY))).toBeLessThan(2 * DAY);
  });

  givesNoAdvice({
    "a steady job near its timeout": job(times(14, (n) => 500 + ((n * 7) % 5) * 8)),
    "a job that is getting faster": job(times(14, (n) => 560 - 10 * n)),
    "one spike": job([...times(13, 320), 590]),
    "a single step up": job([...times(7, 200), ...times(7, 400)]),
    "growth that is months away from the timeout": job(times(14, (n) => 310 + n)),
    "growth far below the timeout": job(times(14, (n) => 10 + 15 * n)),
    "too few runs": job(times(5, (n) => 400 + 40 * n)),
    "a job with no timeout": job(
      times(14, (n) => 300 + 20 * n),
      DAY,
      0,
    ),
  });
});

describe("dead_delivery", () => {
  const [lost, arrived, silent] = [
    { deliveryStatus: "not-delivered", deliveryError: "channel_not_found", summary: "Done." },
    { deliveryStatus: "delivered" },
    { deliveryStatus: "not-requested" },
  ];
  const job =
    (runs, name = "a") =>
    (gateway) =>
      history(gateway.define(name, DAILY, { ...task(name), ...toSlack("#ops") }), name, runs);

  test("gives one piece of advice per target, however many jobs deliver to it", async () => {
    const advice = await adviceAfter((gateway) => {
      job([arrived, lost, silent, lost, lost])(gateway);
      job(times(3, lost), "b")(gateway);
    });
    expect([...advice]).toMatchObject([
      { kind: "dead_delivery", title: "Deliveries to slack #ops keep failing", jobNames: ["a", "b"] },
    ]);
  });

  test("gives one piece of advice per job when the target is redacted", async () => {
    const advice = await adviceAfter((gateway) => {
      for (const name of "ab")
        history(gateway.define(name, DAILY, { ...task(name), ...toSlack("[email]") }), name, times(3, lost));
    });
    expect(advice.map(({ title }) => title)).toEqual(
      [..."ab"].map((name) => `The results of ${name} keep failing to arrive`),
    );
  });

  givesNoAdvice({
    "two failures": job([arrived, lost, lost]),
    "a target that works now and then": job([lost, lost, arrived, lost, lost]),
    "a target that has recovered": job([lost, lost, lost, arrived]),
    "a target that has been replaced": (gateway) => {
      job(times(3, lost))(gateway);
      gateway.define("a", DAILY, { ...task("a"), ...toSlack("#new") });
    },
  });
});

describe("schedule_trap", () => {
  const job = (schedule) => (gateway) => gateway.define("a", schedule, task("Go."));

  test("no time zone", async () => {
    expect([
      ...(await adviceAfter(job({ kind: "cron", expr: "10 9 * * *" }), { timeZone: "Europe/Berlin" })),
    ]).toMatchObject([
      { kind: "schedule_trap", command: "openclaw cron edit a --cron '10 9 * * *' --tz Europe/Berlin" },
    ]);
  });

  test("a day of the month and a weekday", async () => {
    expect([...(await adviceAfter(job(at("0 9 1-7 * MON"))))]).toMatchObject([
      {
        evidence: ["0 9 1-7 * MON is due on 125 days of the coming year. Both fields match on 12."],
        command: "openclaw cron edit a --cron '0 9 1-7 * +MON' --tz UTC",
      },
    ]);
  });

  givesNoAdvice({
    "every ten minutes, in no zone": job({ kind: "cron", expr: "*/10 * * * *" }),
    "an interval": job({ kind: "every", everyMs: DAY }),
    "only a weekday": job(at("0 9 ? * 1")),
    "only a day": job(at("0 9 15 * *")),
    "both, joined with +": job(at("0 9 15 * +1")),
    "an expression that cannot be read": job(at("0 9 99 * 1")),
  });
});

test("dismissed advice stays dismissed, is left out of the report, can be restored, and returns for a new job", async () => {
  const zoneless = { kind: "cron", expr: "10 9 * * *" };
  const { gateway, list, 0: found } = await adviceAfter((own) => own.define("a", zoneless, task("a")));
  const report = async () => reportAsMarkdown(await buildReport(db, [gateway.id], gateway.now));
  expect(await report()).toContain("## Advice\n\n- a has no time zone");
  for (const dismissed of [true, true, false, true]) {
    await setDismissed(db, found.id, dismissed, gateway.now);
    expect(await list()).toMatchObject([{ id: found.id, dismissed }]);
  }
  expect(await report()).not.toContain("Advice");
  await gateway.define("b", zoneless, task("b")).send();
  expect(await list()).toMatchObject([{ jobNames: ["a", "b"], dismissed: false }]);
  await expect(setDismissed(db, found.id, true, gateway.now)).rejects.toThrow("no longer applies");
});

test("stored advice is reused until a run, a job or the time changes it", async () => {
  const { gateway, list } = await adviceAfter((own) =>
    history(own.define("a", DAILY, task("Report.")).define("b", DAILY, task("Report.")), "a", times(2)),
  );
  const { now } = gateway;
  const first = async (time = now) => (await listAdvice(db, [gateway.id], time))[0];
  const stored = await first();
  expect((await first(now + 1000)).evidence).toBe(stored.evidence);
  expect((await first(now + HOUR)).evidence).not.toBe(stored.evidence);

  const setCost = (usd) => db.$client`update runs set cost_usd = ${usd} where instance_id = ${gateway.id}`;
  for (const usd of [1, 2]) {
    await setCost(usd);
    expect((await first()).monthlySavingUsd).toBe(30 * usd);
  }
  for (const usd of [3, 4]) {
    await setCost(usd);
    while (await rollUp(db, now + DAY));
    expect((await first()).monthlySavingUsd).toBe(30 * usd);
  }
  await gateway.define("b", DAILY, task("Something else.")).send();
  expect(await list()).toEqual([]);
});

test("malformed job definitions never make the advice fail", async () => {
  const odd = fc.oneof(
    fc.jsonValue({ maxDepth: 1 }),
    fc.constantFrom({ toString: 1 }, "* * * * *", "0 9 1 * 1", 1e300, -1),
  );
  const fields = (...names) => fc.record(Object.fromEntries(names.map((name) => [name, odd])), { requiredKeys: [] });
  const definitions = fc.tuple(
    fc.constantFrom("cron", "every", "at", "stream"),
    fields("expr", "tz", "everyMs", "anchorMs", "at", "staggerMs"),
    fields("message", "model", "toolsAllow"),
    fields("channel", "to"),
    fields("createdAtMs", "trigger", "sessionKey"),
  );
  const advice = await adviceAfter((gateway) => {
    for (const [n, [kind, schedule, payload, delivery, rest]] of fc
      .sample(definitions, { seed: 7, numRuns: 80 })
      .entries())
      for (const name of [`${n}a`, `${n}b`, `${n}c`]) {
        gateway.define(
          name,
          { kind, ...schedule },
          { ...rest, ...task(undefined, payload), delivery: { mode: "announce", ...delivery } },
        );
        if (n < 25) history(gateway, name, times(3, { deliveryStatus: "not-delivered", deliveryError: "no" }), HOUR);
      }
  });
  expect(advice.length).toBeGreaterThan(10);
  expect(JSON.stringify(advice)).not.toMatch(/NaN|undefined|\[object/);
});

test("a shell reads any id or prompt in a command as one literal argument", () => {
  const text = fc.string({ unit: fc.constantFrom(..."a -'\"`$\\;&|()<>*?!#~{}\n界"), minLength: 1 });
  const pairs = fc.sample(fc.tuple(text, text), { seed: 7, numRuns: 300 });
  const script = `openclaw() { printf '%s\\0' "$@"; }\n${pairs.map(([id, prompt]) => cronCommand("edit", id, "--message", prompt)).join("\n")}`;
  expect(execFileSync("sh", ["-c", script], { encoding: "utf8" }).split("\0").slice(0, -1)).toEqual(
    pairs.flatMap(([id, prompt]) => [
      "cron",
      "edit",
      ...(id.startsWith("-") ? ["--message", prompt, "--", id] : [id, "--message", prompt]),
    ]),
  );
  expect(cronCommand("rm", "a\u001b[201~b")).toBe("openclaw cron rm 'a [201~b'");
});

test("due times agree with the timetable in a week when no clock changes", () => {
  const field = (...options) => fc.constantFrom("*", ...options);
  const expressions = fc.tuple(
    fc.constantFrom("7", "*/20"),
    field("9", "*/5"),
    field("1-25"),
    field("12"),
    field("1-5", "0"),
  );
  fc.assert(
    fc.property(expressions, fc.constantFrom("UTC", "Asia/Kolkata", "America/New_York"), (fields, tz) => {
      const { after } = timetableOf("a", { schedule: at(fields.join(" "), { tz }) });
      const expected = [];
      for (let due = after(T0); due <= T0 + 7 * DAY; due = after(due)) expected.push(due);
      expect(dueTimes(fields.join(" "), tz, T0, 7 * DAY)).toEqual(expected);
    }),
    { seed: 7, numRuns: 30 },
  );
});
