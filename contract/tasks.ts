/*
 * A cluster job does several tasks in one turn, and reports each with an outcome line, such as "TASK 1/3 backup: OK".
 * `tidewatch apply` writes the prompt that asks for those lines, and the server reads them.
 */

/** The list of this many tasks fits in the part of a prompt that the server stores. */
export const MAX_TASKS = 40;
const MAX_NAME_LENGTH = 60;
const MAX_LINE_LENGTH = 400;

export interface TaskLine {
  number: number;
  total: number;
  name: string;
  outcome: "ok" | "failed";
  detail: string | null;
}

/**
 * Matches an outcome line. Characters other than letters may come before it, such as Markdown's bullets, list numbers,
 * quote marks and table borders.
 */
const LINE = /^[^\p{L}]{0,20}?(?:TASK|\p{L}{2,12}(?= ?\d+ ?\/)) ?#?(\d{1,2}) ?(?:\/|of) ?(\d{1,2})(?![\d/])(.*)$/iu;
/** The prompt asks for the English words, but a model that answers in another language may translate them. */
const OK =
  "ok|done|success(?:ful)?|succeeded|completed?|erledigt|erfolgreich|éxito|hecho|sucesso|concluído|réussi|succès|ок|успешно|выполнено|成功|完成|完了";
const FAILED =
  "failed|fail|failure|error|skipped|not done|fehlgeschlagen|fehler|falló|fallido|falhou|erro|échec|échoué|ошибка|не выполнено|失败|失敗";
/** An outcome word at the start of a part of the line, perhaps after an emoji, and the text that follows it. */
const OUTCOME = new RegExp(`^[^\\p{L}\\p{N}]{0,8}?(?:(${OK})|${FAILED})(?![\\p{L}\\p{N}])(.*)$`, "iu");
const SEPARATOR = /[:|=→]| [-–—] /g;
const HEADER = /^This job has (\d+) tasks\./;

/** Returns a task's name without the characters that separate a name from its outcome in an outcome line. */
function labelOf(name: string): string {
  const plain = name
    .normalize("NFKC")
    .replace(/(?:[\s:|=→*`\p{Cc}]|__)+/gu, " ")
    .replace(/(?<=^| )[-–—](?= )/g, "");
  return [...plain.replace(/ +/g, " ").trim()].slice(0, MAX_NAME_LENGTH).join("").trim() || "Unnamed";
}

/**
 * OpenClaw keeps only the first 2,000 characters of a reply, so the prompt asks for the outcome lines first.
 * `canStaySilent` says that the gateway records a reply that ends with NO_REPLY, but does not deliver it.
 */
export function clusterPrompt(tasks: readonly { name: string; prompt: string }[], canStaySilent = false): string {
  const labels = tasks.map(({ name }, index) => `TASK ${index + 1}/${tasks.length} ${labelOf(name)}`);
  return [
    `This job has ${tasks.length} tasks. Do each in order, even if an earlier one fails.`,
    ...labels.map((label) => `- ${label}`),
    "",
    "Each task ends with one outcome line. Begin your final reply with all of these lines, exactly as given and untranslated. Below them, write what each task has to report. Where a task says to reply NO_REPLY or nothing, give only its outcome line.",
    ...(canStaySilent
      ? [
          "If every task is OK and none has anything to report, add a last line that says only NO_REPLY. Otherwise never write NO_REPLY, because it hides the whole reply.",
        ]
      : []),
    ...tasks.flatMap(({ prompt }, index) => [
      "",
      `## ${labels[index]}`,
      "",
      prompt.trim(),
      "",
      `Outcome line: "${labels[index]}: OK" or "${labels[index]}: FAILED - short reason"`,
    ]),
  ].join("\n");
}

/** Returns the names of the tasks that a cluster job's prompt lists, or nothing for any other prompt. */
export function taskNamesIn(prompt: unknown): string[] {
  if (typeof prompt !== "string" || !HEADER.test(prompt)) return [];
  const lines = prompt.split(/\r?\n/, MAX_TASKS + 1).slice(1, Number(HEADER.exec(prompt)?.[1]) + 1);
  return lines.flatMap((line) => /^- TASK \d+\/\d+ (.+)$/.exec(line)?.[1] ?? []);
}

/**
 * Returns a reply's outcome lines, in order. `names` are a cluster job's tasks.
 * Another word for "TASK" counts only in a cluster job's reply that has no
 * exact line, because any job may write "Step 1/3: done".
 */
export function taskLinesIn(reply: string, names: readonly string[] = []): TaskLine[] {
  const exact = reply.includes("TASK") ? linesOf(reply, /^[^\p{L}]*TASK/u, names) : [];
  return exact.length > 0 || names.length === 0 ? exact : linesOf(reply, /^/, names);
}

function linesOf(reply: string, start: RegExp, names: readonly string[]): TaskLine[] {
  return reply.split("\n").flatMap((raw): TaskLine[] => {
    const line = raw
      .slice(0, MAX_LINE_LENGTH)
      .normalize("NFKC")
      .replace(/[*`]|__/g, "")
      .trim();
    const [, position, count, rest = ""] = (start.test(line) && LINE.exec(line)) || [];
    const [number, total] = [Number(position), Number(count)];
    if (!(number >= 1 && number <= total && total <= MAX_TASKS)) return [];
    const found = findOutcome(rest, names[number - 1]);
    return found ? [{ number, total, ...found }] : [];
  });
}

/** `text` follows the task's number. It usually starts with the task's name, which may itself look like an outcome. */
function findOutcome(text: string, knownName: string | undefined): Omit<TaskLine, "number" | "total"> | undefined {
  const body = text.replace(/^[\s:|]+/, "");
  const afterSeparators = [...body.matchAll(SEPARATOR)].map(({ index, 0: { length } }) => index + length);
  const isNamed = knownName !== undefined && body.startsWith(knownName);
  // In a line with no task name, the outcome word comes first and is followed by punctuation or nothing. A name that
  // only begins with an outcome word, such as "error-report", must not be taken for one.
  const isOutcomeFirst =
    /^\s*($|[:,(|]|[-–—] |[.!]( |$))/.test(OUTCOME.exec(body)?.[2] ?? "x") && !/^[^:]+: (OK|FAILED)\b/.test(body);
  const starts = isNamed
    ? [knownName.length, ...afterSeparators.filter((at) => at > knownName.length)]
    : [...(isOutcomeFirst ? [0] : []), ...afterSeparators];
  for (const at of starts) {
    const [match, ok, after = ""] = OUTCOME.exec(body.slice(at)) ?? [];
    if (match === undefined) continue;
    const detail = after.replace(/^[\s\p{P}|]+|[\s|"]+$/gu, "").toWellFormed();
    const name = body
      .slice(0, at)
      .replace(/^[\s–—-]+|[\s:|=→–—-]+$/g, "")
      .toWellFormed();
    return { name, outcome: ok ? "ok" : "failed", detail: detail || null };
  }
  return undefined;
}
