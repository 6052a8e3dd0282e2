/* Reads the prose around a prompt's commands: whether it forbids them, limits them or asks for more. */

/** Marks where a command was cut out of a line. */
export const COMMAND_MARKER = "[command]";
const CLAUSE_END = /[,，(（]| and | - /;

/** Matches `words` as whole words, and `unspaced` (Chinese, Japanese and Korean) anywhere in the text. */
const anyOf = (words: string, unspaced: string): RegExp =>
  new RegExp(`(?<![\\p{L}-])(?:${words})(?![\\p{L}-])|${unspaced}`, "iu");
const CONDITION = anyOf(
  [
    "if|unless|when(?! (?:this|the) (?:job|task|cron) (?:fires|runs|starts)| triggered)|whenever|otherwise|else|optional(?:ly)?",
    "for (?:each|every)|as needed|on (?:failure|error|(?:mon|tues|wednes|thurs|fri|satur|sun)days?|weekends)|only on|in case",
    "either|e\\.g|for example|such as|available (?:commands|tools|scripts)|you (?:can|may) (?:use|run)|(?:tell|remind) me to",
    "wenn|falls|sonst|für jede[nrs]?|si|sinon|cuando|pour chaque|para cada|se(?! (?:ejecut|debe|corre|lanza))|caso|indien",
    "если|иначе|для каждо\\p{L}+|jeśli|eğer|nếu|jika",
  ].join("|"),
  "如果|若|如有|如需|否则|否則|必要时|对每|例如|可用命令|提醒我|場合|必要なら|なければ|만약|경우",
);
const PROHIBITION = anyOf(
  "never|do not|don['’]t|must not|avoid|instead of|forbidden|prohibited|not allowed|nie(?:mals)?|nicht|verboten\\p{L}*|nooit|niet|jamais|ne pas|interdit\\p{L}*|nunca|no (?:ejecutes|uses)|proh?ibid\\p{L}+|não|non (?:eseguire|usare)|не|никогда|запрещ\\p{L}+",
  "不要|禁止|不得|切勿|严禁|ないで|하지 마|금지",
);
const JUDGEMENT = anyOf(
  [
    "analy[sz]e|decide|judge|judge?ment|investigate|research|diagnose|translate|compose|prioriti[sz]e|recommend|assess|triage|interpret",
    "fix (?:any|all|them|what\\p{L}*)|write an? (?:\\p{L}+ ){0,2}(?:post|article|briefing|newsletter|story)",
    "analysier\\p{L}*|entscheide\\p{L}*|verfasse|analiza|redacta|analysez|décidez?|rédigez?|analise|проанализируй\\p{L}*",
  ].join("|"),
  "分析|判断|翻译|撰写|写一[份篇]|调研|翻訳|분석",
);
const RUN = anyOf("run|execute|führe|ejecuta|exécutez?|esegui|выполни|запусти", "运行|执行|執行|実行|실행");
const REPORT = anyOf(
  "report|tell me|let me know|(?:notify|alert) me|say so|stop|melde|avísame|avisa|avise|signale|сообщи",
  "报告|汇报|通知|告诉|報告|보고",
);

export const sentencesOf = (text: string): string[] => text.split(/(?<!e\.g\.)(?<=[.!?;] |[。！？；])/);

export const asksForJudgement = (prose: readonly string[]): boolean =>
  prose.flatMap(sentencesOf).some((sentence) => JUDGEMENT.test(sentence) && !PROHIBITION.test(sentence));

/** True if the words just before the command forbid it. */
export function forbids(context: string): boolean {
  const [wordsBefore = ""] = (context.split(CLAUSE_END).find((clause) => clause.includes(COMMAND_MARKER)) ?? "").split(
    COMMAND_MARKER,
  );
  return PROHIBITION.test(wordsBefore.slice(-30));
}

/** True if the prose that governs a command does not say to run it every time. */
export function restricts(context: string): boolean {
  const [first = "", ...later] = context.split(CLAUSE_END);
  const isRunAnyway = later.some(
    (clause) => RUN.test(clause) && !PROHIBITION.test(clause) && !clause.includes(COMMAND_MARKER),
  );
  // Only a person can tell "do not change these commands" from "do not run these commands", so a prohibition counts as
  // a restriction, unless it is not about running and a later clause says to run.
  return hasCondition(context) || (PROHIBITION.test(first) && !(isRunAnyway && !RUN.test(first)));
}

/** True if a sentence such as "If the disk is full, clean up." makes the commands under it conditional. */
export const opensCondition = (sentence: string): boolean =>
  CONDITION.test(sentence) && (!REPORT.test(sentence) || RUN.test(sentence));

/** In "Run these, and tell me if one fails", the condition is about the report and not about the commands. */
function hasCondition(context: string): boolean {
  const found = CONDITION.exec(context);
  if (found === null) return false;
  const [before, after] = [context.slice(0, found.index), context.slice(found.index + found[0].length)];
  const [clauseBefore = "", [sentenceAfter = ""]] = [before.split(CLAUSE_END).at(-1), after.split(/[:：]/)];
  const isAboutReport = clauseBefore.trim() === "" ? REPORT.test(sentenceAfter) : REPORT.test(clauseBefore);
  return (
    !(RUN.test(before) && isAboutReport && !RUN.test(sentenceAfter) && !sentenceAfter.includes(COMMAND_MARKER)) ||
    CONDITION.test(after)
  );
}
