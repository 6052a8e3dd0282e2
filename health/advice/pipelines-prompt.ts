import {
  asksForJudgement,
  COMMAND_MARKER,
  forbids,
  opensCondition,
  restricts,
  sentencesOf,
} from "./pipelines-prose.ts";
import {
  changesShellState,
  hasBlocks,
  hasOpenQuote,
  hasPlaceholder,
  hasProse,
  maskQuotes,
  simpleCommandsOf,
  startsWithProgram,
} from "./pipelines-shell.ts";

/* Finds the shell commands in a job's prompt. The server reads its redacted copy, and `apply` reads the original. */

export interface PromptCommand {
  text: string;
  /** How many commands the text holds. The lines of a script that depend on each other are kept together. */
  count: number;
  /** Why a model is needed to run it. A command with no obstacle is called "fixed": it can run exactly as written. */
  obstacle?: "has a placeholder" | "depends on a condition" | "is mixed with prose";
}

export interface ParsedPrompt {
  commands: PromptCommand[];
  /** The lines that have text besides commands, with each command cut out. */
  prose: string[];
  /** The numbered steps that have no command, and whose work a later command may depend on. */
  proseSteps: string[];
}

const MIN_COMMANDS = 3;
/** A prompt with more text than this asks for more than its commands. */
const MAX_PROSE = { base: 400, perCommand: 120 };

const FENCE = /^(\s*)(?:(?:[-*+]|\d+[.)])\s+)?(?:`{3,}|~{3,})\s*([\w+-]*)\s*$/;
const SHELL_LANGUAGE = /^(?:(?:ba|z)?sh|shell|console|terminal|shell-session)$/i;
const PLAIN_LANGUAGE = /^(?:te?xt|plain(?:text)?)?$/i;
const NUMBER = /^(?:\(?\d{1,2}(?:[.)](?!\d)|[、．）])|[①-⑳]|\d\uFE0F?\u20E3)/;
const LIST_MARKER = new RegExp(String.raw`(?:${NUMBER.source}|^[-*+]\s(?:\[[ x]\])?|^[•・●▪→])\s*`);
const QUOTED_COMMAND = /^(['"])((?:(?!\1).)+)\1(?=$|[.,])/;
const INLINE_CODE = /(?<!`)(`{1,3})(?!`)(.+?)(?<!`)\1(?!`)/g;
/** Text that a command may follow: a shell prompt, a colon or a word for "run". */
const COMMAND_LEAD =
  /^\$ |[:：]\**\s*|(?<!\p{L})(?:run|execute|exec|ejecuta|exécutez?|esegui|rode|выполни|запусти) |(?:运行|执行|執行)(?:命令)?\s*/giu;
const MAX_LEADS = 5;
/**
 * Where a command that is not in backticks ends and its sentence goes on. A shell would reject or misread each of
 * these.
 */
const COMMAND_END =
  /(?<=[\w"'/])\. (?=\p{Lu})|[，。；（]|,? (?:and )?then (?=run |execute )|, then | [—–] | ?を実行|(?<![&|;]) \([^()]*\)\.?$/u;

export function parsePrompt(prompt: string): ParsedPrompt {
  const parsed: ParsedPrompt = { commands: [], prose: [], proseSteps: [] };
  const steps: { text: string; commandsBefore: number }[] = [];
  const lines = prompt.split(/\r?\n/);
  const introductions = new Introductions();
  for (let index = 0; index < lines.length; index++) {
    let line = lines[index] ?? "";
    const fence = FENCE.exec(line);
    if (NUMBER.test(line))
      steps.push({ text: line.replace(LIST_MARKER, "").trim(), commandsBefore: parsed.commands.length });
    if (fence) {
      const body: string[] = [];
      const indent = new RegExp(`^\\s{0,${line.search(/[`~]/)}}`);
      while (++index < lines.length && !FENCE.test(lines[index] ?? ""))
        body.push((lines[index] ?? "").replace(indent, ""));
      const commands = commandsOfBlock(body, fence[2] ?? "");
      if (commands.length === 0) parsed.prose.push(...body.filter((text) => text.trim() !== ""));
      for (const command of commands) add(parsed, command, introductions.textForCodeBlock());
    } else if (line.trim() !== "") {
      while (line.endsWith("\\") && index + 1 < lines.length) line += `\n${lines[++index]}`;
      const { commands, rest } = commandsOfLine(line.trim().replace(LIST_MARKER, ""));
      const introduction = introductions.read(line, rest, commands.length > 0);
      const sentences = sentencesOf(rest).flatMap((sentence) => sentence.split(COMMAND_MARKER).slice(1).fill(sentence));
      commands.forEach((command, at) => {
        add(parsed, command, `${introduction}, ${sentences[at] ?? rest}`);
      });
      if (/\p{L}/u.test(rest.replaceAll(COMMAND_MARKER, ""))) parsed.prose.push(rest);
    }
  }
  parsed.proseSteps = steps
    .filter(
      ({ commandsBefore }, at) =>
        commandsBefore < parsed.commands.length && commandsBefore === steps[at + 1]?.commandsBefore,
    )
    .map(({ text }) => text);
  return parsed;
}

export const fixedCommandsOf = ({ commands }: ParsedPrompt): PromptCommand[] =>
  commands.filter(({ obstacle }) => obstacle === undefined);

export const countCommands = (commands: readonly PromptCommand[]): number =>
  commands.reduce((sum, { count }) => sum + count, 0);

/** True if running three or more fixed commands is most of what the prompt asks for. */
export function isScripted(parsed: ParsedPrompt): boolean {
  const fixed = countCommands([...new Map(fixedCommandsOf(parsed).map((command) => [command.text, command])).values()]);
  const open = countCommands(parsed.commands) - countCommands(fixedCommandsOf(parsed));
  return (
    fixed >= MIN_COMMANDS &&
    open * MIN_COMMANDS <= fixed &&
    !asksForJudgement(parsed.prose) &&
    parsed.prose.join("").length <= MAX_PROSE.base + MAX_PROSE.perCommand * fixed
  );
}

/**
 * `context` is the prose that applies to the command: its sentence and the lines that introduce it. A command that this
 * prose forbids is left out.
 */
function add({ commands }: ParsedPrompt, command: PromptCommand, context: string): void {
  if (forbids(context)) return;
  const obstacle = hasPlaceholder(command.text)
    ? "has a placeholder"
    : (command.obstacle ?? (restricts(context) ? "depends on a condition" : undefined));
  commands.push(obstacle ? { ...command, obstacle } : command);
}

/** Tracks the lines, such as "If the disk is full:", that govern the commands under them. */
class Introductions {
  #open: { text: string; indent: number; isItem: boolean }[] = [];
  #previous = "";

  /** Returns the text that governs this line. `prose` is the line without its commands. */
  read(line: string, prose: string, hasCommands: boolean): string {
    const [indent, isItem] = [line.search(/\S/), LIST_MARKER.test(line.trim())];
    const isUnder = (open: { indent: number; isItem: boolean }): boolean =>
      indent > open.indent || (open.isItem ? !isItem && hasCommands : isItem || hasCommands);
    this.#open = this.#open.filter(isUnder);
    const governing = this.#text();
    const text = sentencesOf(prose).at(-1) ?? "";
    const isIntroduction = /[:：]\**$|^#/.test(prose) || (!isItem && !hasCommands && opensCondition(text));
    if (isIntroduction) this.#open.push({ text: text.replaceAll(COMMAND_MARKER, ""), indent, isItem });
    this.#previous = isIntroduction || hasCommands ? "" : text;
    return governing;
  }

  textForCodeBlock(): string {
    return `${this.#text()} ${opensCondition(this.#previous) ? this.#previous : ""}`;
  }

  #text(): string {
    return this.#open.map(({ text }) => text).join(" ");
  }
}

/** Each command of an `&&` or `;` chain counts, except those that only set the shell's state. */
function chainOf(text: string): PromptCommand {
  const links = maskQuotes(text)
    .split(hasBlocks(text) ? " && " : / && |(?<!\\); /)
    .filter((link) => !simpleCommandsOf(link).every(changesShellState));
  return { text, count: Math.max(links.length, 1) };
}

function commandsOfBlock(body: readonly string[], language: string): PromptCommand[] {
  const isShell = SHELL_LANGUAGE.test(language);
  if (!isShell && !PLAIN_LANGUAGE.test(language)) return [];
  // In a pasted terminal session, the lines without a prompt sign are output.
  const isSession = body.some((line) => line.startsWith("$ "));
  const statements: string[] = [];
  let isContinued = false;
  for (const line of body) {
    if (isContinued) statements.push(`${statements.pop()}\n${line}`);
    else if (isSession ? line.startsWith("$ ") : !/^\s*(#|$)/.test(line))
      statements.push(line.replace(/^\$ /, "").trim());
    const last = statements.at(-1) ?? "";
    isContinued = /(\\|&&|\|)$/.test(last) || hasOpenQuote(last);
  }
  const recognised = statements.filter((statement) => startsWithProgram(statement, true));
  if (!isShell && recognised.length * 2 <= statements.length) return [];
  const script = (isSession ? statements : body).join("\n").trim();
  if (hasBlocks(script) || simpleCommandsOf(script).some(changesShellState))
    return [{ text: script, count: Math.max(hasBlocks(script) ? recognised.length : statements.length, 1) }];
  return statements.map((text) =>
    recognised.includes(text) || !hasProse(text) ? chainOf(text) : { text, count: 1, obstacle: "is mixed with prose" },
  );
}

function commandsOfLine(line: string): { commands: PromptCommand[]; rest: string } {
  const commands: PromptCommand[] = [];
  const rest = line.replace(INLINE_CODE, (span, _ticks, code: string) => {
    const text = code.trim().replace(/^\$ /, "");
    if (!startsWithProgram(text, true) && !isWholeItem(line, span, text)) return span;
    commands.push(chainOf(text));
    return COMMAND_MARKER;
  });
  if (line.includes("`")) return { commands, rest };
  // A prompt that was typed on one line numbers its steps within that line.
  const items =
    /(?:^|\s)2[.)] /.test(line) && /(?:^|\s)3[.)] /.test(line) ? line.split(/(?:^|[,;]?\s)\d{1,2}[.)] /) : [line];
  return { commands, rest: items.map((item) => cutBareCommands(item, commands)).join(" ") };
}

/** Moves the commands of a text that has no backticks to `commands`, and returns the text without them. */
function cutBareCommands(item: string, commands: PromptCommand[]): string {
  let [done, left] = ["", item];
  for (let start = commandStartIn(left); start !== undefined; start = commandStartIn(left)) {
    const tail = left.slice(start);
    const quoted = QUOTED_COMMAND.exec(tail);
    const end = quoted?.[0].length ?? (tail.startsWith("echo ") ? -1 : maskQuotes(tail).search(COMMAND_END));
    const text = quoted?.[2] ?? (end < 0 ? tail.replace(/(?<=[\w"'])[.。;；]$/, "") : tail.slice(0, end).trimEnd());
    if (text === "") break;
    commands.push(
      hasProse(text.replaceAll("\\\n", "")) ? { text, count: 1, obstacle: "is mixed with prose" } : chainOf(text),
    );
    done += left.slice(0, start) + COMMAND_MARKER;
    left = end < 0 ? "" : tail.slice(end);
  }
  return done + left;
}

/** A program that is not known is still a command, if it has arguments and is all that the line says to do. */
function isWholeItem(line: string, span: string, text: string): boolean {
  return (
    /^(?:\**\p{L}+ \d+\**:\** )?(?:(?:run|execute):? )?\.?$/iu.test(line.replace(span, "")) &&
    /^[a-z][a-z\d-]* [\w./~-]/.test(text) &&
    !hasProse(text)
  );
}

/** A command that is not in backticks starts its line, or follows a colon or a word for "run". */
function commandStartIn(item: string): number | undefined {
  const starts = [...item.matchAll(COMMAND_LEAD)].map((lead) => lead.index + lead[0].length);
  return [0, ...starts.slice(0, MAX_LEADS)].find((start) => {
    const tail = item.slice(start);
    return startsWithProgram(QUOTED_COMMAND.exec(tail)?.[2] ?? tail, false);
  });
}
