/* Recognises shell commands in text. It never rewrites one: a workflow gets each command exactly as it was written. */

const wordSet = (words: string): ReadonlySet<string> => new Set(words.split(/\s+/));

/** Programs whose name is not also an everyday word. */
const PROGRAMS =
  wordSet(`bash sh zsh python python2 python3 node deno bun bunx npm npx pnpm yarn tsx uv uvx pip pip3 ruby
  perl php git gh curl wget jq yq rsync rclone scp ssh docker docker-compose podman kubectl systemctl journalctl launchctl
  apt apt-get brew openclaw clawdbot clawhub psql pg_dump mysql mysqldump sqlite3 redis-cli aws gcloud gsutil terraform
  ansible-playbook restic borg gzip gunzip mkdir chmod chown rm cp mv ln ls cd pwd df wc grep rg sed awk printf xargs
  sha256sum pgrep nvidia-smi ffmpeg pytest pm2 hugo poetry helm certbot supervisorctl logrotate mongodump sudo`);
/** In a sentence these are more likely to be words, so they need a flag or a path after them. */
const WORDLIKE_PROGRAMS =
  wordSet(`cat date du echo env export find free go head hostname make cargo ping ps set sleep sort
  source . tail tar tee test timeout top touch uname uptime whoami zip unzip`);
const STATE_COMMANDS = wordSet("cd pushd popd export unset source . set umask alias trap nvm conda");
const BLOCK_WORDS = wordSet("if for while until case function { }");
/** Frequent words of prose, which are rarely an argument of a command. */
const PROSE_WORDS =
  wordSet(`the and then to for with if when that which it is are of from into or should must und dann der
  die das um mit wenn et puis le les pour avec y luego el los para con e que depois poi per`);

const QUOTED = /'[^']*'|"(?:[^"\\]|\\.)*"/gs;
const TOKEN = /#[^\n]*|(?:'[^']*'|"(?:[^"\\]|\\.)*"|\\.|[<>]&|&>|[^\s;&|'"\\])+|&&|\|\||[;&|\n]/gs;
const ASSIGNMENT = /^[A-Za-z_]\w*=/;
const DATA_FILE = /\.(md|txt|jsonl?|ya?ml|toml|csv|log|html?|xml|db|sqlite|env|conf|png|jpe?g|pdf|gz|zip)$|\/$/i;
const PLACEHOLDERS = [
  /(?<!<)<\p{L}(?:[^<>\n]{0,80}[^<>\s\d])?>/u,
  /\{\{\s*(?!json\b|range\b|end\b)\p{L}/u,
  /(?<![$%@{]|jq (?:-\w+ )?')\{(?!print\})[\p{L}_][\p{L}\w -]{0,60}\}/u,
  /(?<![\w\].])\[(?!redacted\]|email\]|card\])\p{L}{2}[\p{L} _/-]{0,60}\]/u,
  /YYYY|\bYOUR_|\/path\/to\/|\bX{3}\b|(?<![./\w])\.{3}|…/,
  /(?<!(?:-e|--env|export|unset|printenv|grep)) ["']?[A-Z]{2,30}(?:_[A-Z]{2,30}){1,5}["']?(?= |$)/,
];

/** Splits a command line at its operators, into the words of each simple command. Words keep their quotes. */
export function simpleCommandsOf(command: string): string[][] {
  const commands: string[][] = [[]];
  for (const [token] of command.replaceAll("\\\n", " ").matchAll(TOKEN)) {
    if (/^[;&|\n]+$/.test(token)) commands.push([]);
    else if (!token.startsWith("#")) commands.at(-1)?.push(token);
  }
  return commands.filter((words) => words.length > 0);
}

/** Drops the variables that are set before a program's name. */
export function withoutAssignments(words: readonly string[]): string[] {
  const start = words.findIndex((word) => !ASSIGNMENT.test(word));
  return start < 0 ? [] : words.slice(start);
}

export const changesShellState = (words: readonly string[]): boolean =>
  /^\w+=[$`]/.test(words[0] ?? "") || STATE_COMMANDS.has(withoutAssignments(words)[0] ?? "set");

/** True if the text has a compound statement or a here-document, so that its lines cannot run one by one. */
export const hasBlocks = (script: string): boolean =>
  /<<(?!<)|\(\)|\($/m.test(script.replace(QUOTED, "")) ||
  simpleCommandsOf(script).some(([first = ""]) => BLOCK_WORDS.has(first));

/** Blanks the inside of quotes and keeps every position, so that a search finds only what the shell would act on. */
export const maskQuotes = (text: string): string =>
  text.replace(QUOTED, (quoted) => `'${"_".repeat(quoted.length - 2)}'`);

export const hasOpenQuote = (text: string): boolean => /['"]/.test(text.replace(TOKEN, ""));

export const hasPlaceholder = (command: string): boolean => PLACEHOLDERS.some((pattern) => pattern.test(command));

/** `isCode` says that the author marked the text as code, so that less evidence is needed. */
export function startsWithProgram(text: string, isCode: boolean): boolean {
  const [words = []] = simpleCommandsOf(text);
  if (/^[A-Z_][A-Z\d_]*=\S/.test(text) && (words.length === 1 ? isCode : /^\w+=\$\(/.test(text))) return true;
  const [program = "", ...args] = withoutAssignments(words);
  const hasOption = args.some((word) => /^--?[a-z]/i.test(word));
  if (program.includes("/")) {
    const isPath =
      /^(?:\.{1,2}\/|~\/|\$\{?\w+\}?\/|\/[\w.-]+\/|[\w.-]+\/(?=bin\/|.*\.(?:sh|py)$))[\p{L}\w./@+-]+$/u.test(program);
    const isExecutable = /\.sh$|^\.\/|\/s?bin\//.test(program) || hasOption || (isCode && args.length > 0);
    return isPath && isExecutable && !DATA_FILE.test(program);
  }
  if (PROGRAMS.has(program.replace(/^python3\.\d+$/, "python3"))) return args.length > 0 || program === "pwd";
  if (WORDLIKE_PROGRAMS.has(program))
    return (
      /^["'/~$+-]|^\.\/|=/.test(args[0] ?? "") ||
      (!hasProse(text) && (isCode || /^(?:echo |(?:date|uptime|whoami|hostname)$)|[|>/]|&&|\w\.\w/.test(text)))
    );
  return isCode && /^[a-z][a-z\d.-]*$/.test(program) && hasOption;
}

/** True if the text, outside its quotes, has words or punctuation that belong to a sentence. */
export function hasProse(text: string): boolean {
  // A file's name may be in any script.
  const bare = text
    .replace(QUOTED, "''")
    .replace(/ #.*/, "")
    .replace(/\/[\p{L}\w/-]{1,200}\.\w+(?= |$)/gu, "/file");
  if (hasOpenQuote(text) || /[^\p{ASCII}]|, | \(| - |\w\. |\*\*$/u.test(bare)) return true;
  return simpleCommandsOf(bare).some((words) => {
    if (words[0] === "echo") return false;
    const plainWords = words.map((word) => (/^[a-z]+$/i.test(word) ? "w" : " ")).join("");
    return plainWords.includes("wwwww") || words.some((word) => PROSE_WORDS.has(word));
  });
}
