import fc from "fast-check";
import { expect, test } from "vitest";
import { scriptableJobs } from "./pipelines.ts";
import { isScripted, parsePrompt } from "./pipelines-prompt.ts";

const FENCE = "```";
const THREE = ["git -C /srv/app pull", "python3 scripts/sync.py --all", "./publish.sh"];
const [A, B, C] = THREE;
const found = (prompt) =>
  parsePrompt(prompt).commands.map(({ text, obstacle }) => (obstacle ? [text, obstacle] : text));

test.each(
  Object.entries({
    "a fenced block": `Run these:\n${FENCE}bash\n# Update first\n${A}\n\n${B}\n${C}\n${FENCE}\nReply OK.`,
    "an unlabelled block with Windows line ends": [FENCE, ...THREE, FENCE].join("\r\n"),
    "a terminal session": `${FENCE}console\n$ ${A}\nAlready up to date.\n$ ${B}\n$ ${C}\n${FENCE}`,
    "a block under each item": THREE.map((text, n) => `${n + 1}. Next:\n   ${FENCE}sh\n   ${text}\n   ${FENCE}`).join(
      "\n",
    ),
    "a bare list": `Do this in order:\n1. ${A}\n2) Run ${B}.\n- Publish: ${C}`,
    "a list on one line": `Run exactly: 1) ${A} 2) ${B} 3) ${C}`,
    "inline code": `Run \`${A}\`, then \`${B}\` and \`${C}\`. If one fails, say so. See \`/srv/app/README.md\`.`,
    Chinese: `依次执行：\n1、运行 ${A}\n2、同步：${B}\n3、执行 \`${C}\`。完成后回复 OK`,
    German: `Führe aus:\n1. Zuerst \`${A}\`\n2. Danach: ${B}\n3. \`${C}\` ausführen`,
    "a forbidden command": `Run \`${A}\`, \`${B}\` and \`${C}\`. Never run \`git push --force\`.`,
    "a warning in the introduction": `Run these, and do not analyze the output:\n- ${A}\n- ${B}\n- ${C}`,
  }),
)("finds the commands in %s", (_name, prompt) => {
  expect(found(prompt)).toEqual(THREE);
  expect(isScripted(parsePrompt(prompt))).toBe(true);
});

test.each([
  ["Run `gh issue close <number>`", "has a placeholder"],
  ["Run `cat memory/YYYY-MM-DD.md`", "has a placeholder"],
  ['Run `git commit -m "{summary}"`', "has a placeholder"],
  ['Run `./notify.sh "[your summary]"`', "has a placeholder"],
  ["Run `./close.sh ISSUE_ID`", "has a placeholder"],
  ["If the disk is full, run `rm -rf /srv/cache`", "depends on a condition"],
  ["1. If the disk is full:\n   - rm -rf /srv/cache", "depends on a condition"],
  [`Wenn die Platte voll ist:\n${FENCE}sh\nrm -rf /srv/cache\n${FENCE}`, "depends on a condition"],
  ["如果失败，运行 `./retry.sh`", "depends on a condition"],
  [`Never run these:\n${FENCE}sh\nrm -rf /srv/cache\n${FENCE}`, "depends on a condition"],
  ["1. git pull and tell me what changed", "is mixed with prose"],
])("%j is not a fixed command", (prompt, obstacle) => {
  expect(parsePrompt(prompt).commands).toMatchObject([{ obstacle }]);
});

test.each([
  "Run: git pull && npm ci && npm run build",
  "echo one\ndate > out/day.txt\ncat notes.txt",
  "Step 1: `billing sync all`\n**Step 2:** `billing send`\nStep 3: Run `billing close`",
])("%j is scripted", (prompt) => {
  expect(isScripted(parsePrompt(prompt))).toBe(true);
});

test("a condition ends with its list item", () => {
  expect(found(`1. If it is Monday:\n   - ${A}\n2. ${B}`)).toEqual([[A, "depends on a condition"], B]);
});

test("lines that depend on each other stay one script", () => {
  const script = `cd /srv/app\nfor f in *.log; do\n  gzip "$f"\ndone\ngit add -A\ngit commit -m logs`;
  expect(parsePrompt(`${FENCE}sh\n${script}\n${FENCE}`).commands).toEqual([{ text: script, count: 4 }]);
});

test.each(
  Object.entries({
    "two commands": `1. ${A}\n2. ${B}`,
    "one command three times": `1. ${A}\n2. ${A}\n3. ${A}`,
    "steps in prose": "1. find the newest report\n2. make a short summary\n3. sort it by date\n4. date each entry",
    "names of files and tools":
      "Read `notes/todo.md`, `/srv/app/state.json` and `~/notes/`. Use `web_search`, `git` and `/status`.",
    "code in another language": `${FENCE}python\nimport os\nos.remove("a")\nprint("ok")\n${FENCE}`,
    "a template for the reply": `${FENCE}\nStatus: fine\nDisk: low\nNext: none\n${FENCE}`,
    "a request for judgement": `1. ${A}\n2. ${B}\n3. ${C}\nAnalyse the output and decide what to fix.`,
    "a long brief": `1. ${A}\n2. ${B}\n3. ${C}\n${"Write about the week's news in a friendly tone. ".repeat(20)}`,
  }),
)("a prompt with %s is not scripted", (_name, prompt) => {
  expect(isScripted(parsePrompt(prompt))).toBe(false);
});

test("fixed commands come back exactly and in order, however they are laid out", () => {
  const argument = fc.constantFrom(
    ...[
      "--all",
      "-n 3",
      "'a  b'",
      `"it's $HOME"`,
      `"\${DIR:-/tmp}/x"`,
      "> out.txt 2>&1",
      "| jq -r '.a[0]'",
      "&& ls -l",
    ],
    ...["$(date +%F)", "'# if: 日本'", "https://example.com/a?b=1", "| awk '{print $1}'", "-w '%{http_code}'"],
  );
  const command = fc
    .tuple(
      fc.constantFrom("curl -s", "./run.sh", "python3 a.py", "TZ=UTC node a.js"),
      fc.array(argument, { maxLength: 4 }),
    )
    .map(([program, args]) => [program, ...args].join(" "));
  const layouts = fc.constantFrom(
    (text) => `1. ${text}`,
    (text) => `- Schritt eins: ${text}`,
    (text) => `Ensuite \`${text}\`, merci.`,
    (text) => `${FENCE}bash\n${text}\n${FENCE}`,
  );
  fc.assert(
    fc.property(fc.array(fc.tuple(command, layouts)), (steps) => {
      expect(found(steps.map(([text, layout]) => layout(text)).join("\n"))).toEqual(steps.map(([text]) => text));
    }),
    { seed: 15, numRuns: 200 },
  );
});

test("whatever the prompt, a command is text that the prompt has", () => {
  const piece = fc.constantFrom(
    FENCE,
    "`",
    "\n",
    "'",
    '"',
    "\\",
    " ",
    "1. ",
    ":",
    "git pull",
    "./a.sh",
    "if ",
    "$ ",
    "#",
  );
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 40, size: "max" }), (pieces) => {
      const prompt = pieces.join("");
      for (const line of parsePrompt(prompt).commands.flatMap(({ text }) => text.split("\n")))
        expect(prompt).toContain(line);
    }),
    { seed: 15, numRuns: 300 },
  );
});

test("a scripted prompt is a candidate without any run, unless the job shows that it is more than that", () => {
  const message = `1. ${A}\n2. ${B}\n3. ${C}`;
  const adviceFor = ({
    runs = [],
    schedule = { kind: "every", everyMs: 60_000 },
    text = message,
    hasCommandJobs = true,
  }) => {
    const definition = { schedule, payload: { kind: "agentTurn", message: text } };
    return scriptableJobs({ now: 0, hasCommandJobs, jobs: [{ sourceId: "a", name: "a", definition, runs }] });
  };
  expect(adviceFor({})).toMatchObject([
    {
      evidence: ["Its prompt gives 3 fixed commands.", `1. ${A}`, `2. ${B}`, `3. ${C}`],
      change: { type: "pipeline" },
      monthlySavingUsd: null,
    },
  ]);
  expect(adviceFor({ hasCommandJobs: false })[0].change).toBeUndefined();
  expect(adviceFor({ schedule: { kind: "at" } })).toEqual([]);
  expect(adviceFor({ text: `${message}\nThen…` })).toEqual([]);
  expect(adviceFor({ runs: [{ status: "ok", startedAt: 1, toolCount: 30 }] })).toEqual([]);
});
