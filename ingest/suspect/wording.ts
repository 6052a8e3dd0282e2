import { matcherFor } from "./languages/index.ts";
import type { ReplyFinding } from "./reply-finding.ts";
import { reportedFailure } from "./reported-failure.ts";
import { readSentences } from "./sentences.ts";
import { FAILURE_KINDS, OPENING_LENGTH, openingOf, Statement } from "./statements.ts";

/** A reply this short holds no report, so a question or a promise is all that it says. */
const SHORT_LENGTH = 300;

/** Error codes and the names of exceptions, which are the same in every language. */
const ERROR_CODE =
  /\b(?:[45][0-3]\d\b[ :"`)]|E[A-Z_]{4,}\b|[A-Z]\w+(?:Error|Exception)\b|(?:error|errno|fatal)\b|invalid_\w+)/;

/** Judges what a reply says: that the job failed, that it waits for an answer, or only that it is about to work. */
export function checkWording(reply: string): ReplyFinding | undefined {
  const matcher = matcherFor(reply);
  const statements = readSentences(reply).map((sentence) => new Statement(sentence, matcher));
  const found = (check: ReplyFinding["check"], statement: Statement | undefined): ReplyFinding | undefined =>
    statement && { check, quote: statement.sentence.text };
  const namesCause = ERROR_CODE.test(reply) || matcher.appearsIn(["obstacle", "cause"], reply);
  return (
    found("reports_failure", reportedFailure(statements, namesCause)) ??
    found("asks_question", unansweredQuestion(statements) ?? clarifyingQuestion(statements, reply)) ??
    found("only_promises", promise(statements, reply)) ??
    found("describes_job", jobDescription(statements))
  );
}

function unansweredQuestion(statements: Statement[]): Statement | undefined {
  if (statements.some((statement) => statement.has("audience") && statement.sentence.offset === 0)) return undefined;
  const isAboutJob = openingOf(statements).some((statement) => statement.has("describesJob"));
  return statements.find((statement, index) => {
    if (!statement.has("waitsForAnswer", "asksForTask", "offer")) return false;
    const before = statements.slice(0, index);
    if (isAboutJob) return true;
    if (before.some(hasResult) || statement.first("completion") < statement.first("waitsForAnswer", "offer"))
      return false;
    if (statement.has("waitsForAnswer", "asksForTask")) return statement.sentence.offset < SHORT_LENGTH;
    // An offer, such as "Shall I send it?", counts as asking instead of working only if nothing was said before it, or
    // only what went wrong.
    return (
      index === 0 ||
      (statement.sentence.offset < SHORT_LENGTH &&
        before.some(
          (other) => !other.isListed && other.sentence.offset < OPENING_LENGTH && other.has(...FAILURE_KINDS),
        ))
    );
  });
}

/** A job whose work is to ask people something greets them or uses emoji, and seldom asks about a task's details. */
function clarifyingQuestion(statements: Statement[], reply: string): Statement | undefined {
  if (reply.length > SHORT_LENGTH || /\p{Extended_Pictographic}/u.test(reply)) return undefined;
  const index = statements.findIndex((statement) => statement.isQuestion && statement.has("clarification"));
  if (index < 0 || statements.some((statement) => statement.has("audience"))) return undefined;
  // A number before the question is taken as a result of the work.
  const hasFigures = statements.slice(0, index).some(({ sentence }) => /\d/.test(sentence.text));
  return hasFigures || statements.some(hasResult) ? undefined : statements[index];
}

const hasResult = (statement: Statement): boolean =>
  statement.sentence.block === "row" || statement.has("completion", "findings");

/** Finds the sentence in which a reply announces work that it then does not report. */
function promise(statements: Statement[], reply: string): Statement | undefined {
  const last = statements.at(-1);
  if (last === undefined) return undefined;
  // In any language, a reply that ends in a colon stopped before the thing that it announced.
  if (last.isProse && /\p{L}[^\p{L}\n]{0,3}[:：]$/u.test(reply) && reply.endsWith(last.sentence.text)) return last;
  const isShort = reply.length <= SHORT_LENGTH && statements.every((statement) => statement.isProse);
  // A report may end with what will be done one day, so a long reply counts only if it ends by starting the work now.
  if (/[?？]/.test(reply) || !(isShort || (last.isProse && last.first("starting") < 3))) return undefined;
  const intent = statements.findLast((statement) => statement.has("intent", "starting") && !statement.has("later"));
  if (intent === undefined || /[:：]\s*\S.{8}/.test(intent.sentence.text) || reply.includes("```")) return undefined;
  const endsWithIntent = statements
    .slice(statements.indexOf(intent) + 1)
    .every((after) => after.has("intent", "starting"));
  return endsWithIntent && !statements.some((statement) => !statement.isListed && statement.has("completion"))
    ? intent
    : undefined;
}

function jobDescription(statements: Statement[]): Statement | undefined {
  const [first] = statements.filter((statement) => statement.isProse);
  return first?.has("describesJob") && !statements.some(hasResult) ? first : undefined;
}
