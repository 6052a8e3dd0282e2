import { FAILURE_KINDS, OPENING_LENGTH, openingOf, type Statement } from "./statements.ts";

/** A title is followed by a date and a status, so the status may begin this far in. */
const STATUS_LENGTH = 250;
/** Past this many characters a reply is a report or a news summary, whose sentences are mostly about other things. */
const REPORT_LENGTH = 600;

/**
 * Finds the sentence in which a reply says that the job failed. `namesCause` is true if the reply has an error code, or
 * mentions something that commonly stops an agent.
 */
export function reportedFailure(statements: Statement[], namesCause: boolean): Statement | undefined {
  const statement =
    failureInOpening(statements, namesCause) ??
    failedStatus(statements, namesCause) ??
    (namesCause ? missingResult(statements) : undefined);
  return statement && !isRecovered(statement, statements) ? statement : undefined;
}

function failureInOpening(statements: Statement[], namesCause: boolean): Statement | undefined {
  const opening = openingOf(statements);
  const statement = opening.find((candidate) => candidate.has(...FAILURE_KINDS) && !candidate.isQuestion);
  if (statement === undefined || opensWithResult(statements)) return undefined;
  if (statement.has("jobFailed")) return statement;
  const [isUnable, isFailure] = [statement.has("inability"), statement.has("failure")];
  if (statement.has("findings") && !isUnable) return undefined;
  const rest = statements.slice(statements.indexOf(statement) + 1);
  const isConfirmed = rest.some((other) => !other.isListed && other.has("noResult", "inability"));
  if (namesCause && isConfirmed) return statement;
  if (statement.isListed || endsWithResult(rest)) return undefined;
  if (namesCause && isUnable) return statement;

  // In the remaining cases, what failed may be a thing that the job looked at and not the job. So the failure counts
  // only if it comes very early in the reply.
  const position = statement.sentence.offset - (opening[0]?.sentence.offset ?? 0) + statement.first(...FAILURE_KINDS);
  if (position >= OPENING_LENGTH) return undefined;
  const isFirst = statement === opening[0];
  if (isFirst && isFailure && namesCause) return statement;
  const isLikely = isFirst || (isUnable && statement.isProse) || (isFailure && namesCause);
  return isLikely && !rest.some((other) => other.has("findings") || isCompletion(other)) ? statement : undefined;
}

/**
 * True if, of the sentences after the failure, the last that says how the work went reports finished work and contains
 * a number.
 */
function endsWithResult(rest: Statement[]): boolean {
  const last = rest.findLast((other) => !other.isListed && other.has("completion", "noResult", ...FAILURE_KINDS));
  return last !== undefined && isCompletion(last) && /(?<![\w./:-])\d+(?![\w./:-])/.test(last.sentence.text);
}

const isCompletion = (statement: Statement): boolean =>
  statement.has("completion") && !statement.has(...FAILURE_KINDS, "noResult", "suggestion");

/** True if the reply reports finished work or findings before it mentions any failure. */
function opensWithResult(statements: Statement[]): boolean {
  const first = openingOf(statements).find(
    (statement) => !statement.isListed && statement.has("completion", "findings", ...FAILURE_KINDS),
  );
  return first !== undefined && first.first("completion", "findings") < first.first(...FAILURE_KINDS);
}

/**
 * Finds a later statement that the run itself failed. A report on other jobs also says that a job failed, but does so
 * in a list or a table.
 */
function failedStatus(statements: Statement[], namesCause: boolean): Statement | undefined {
  const status = statements.find((statement) => statement.has("jobFailed") && !statement.has("suggestion"));
  if (status === undefined || opensWithResult(statements)) return undefined;
  const { offset, block } = status.sentence;
  const isOwnLine = !status.isListed || (block === "item" && status.first("jobFailed") === 0);
  const isStatusLine = offset < STATUS_LENGTH && isOwnLine;
  return isStatusLine || (status.isProse && namesCause && !isReport(statements)) ? status : undefined;
}

/**
 * Finds a sentence that says that a result was not produced, such as "nothing was sent". In a long reply, only the
 * first section is searched.
 */
function missingResult(statements: Statement[]): Statement | undefined {
  if (openingOf(statements).some((early) => !early.isListed && early.has("findings"))) return undefined;
  const candidates = (isReport(statements) ? firstSection(statements) : statements).filter(
    (statement) => !statement.has("suggestion"),
  );
  const hasResultFirst = opensWithResult(statements);
  const inProse = candidates.find(
    (statement) =>
      statement.isProse && statement.has("noResult") && (!hasResultFirst || statement.has(...FAILURE_KINDS)),
  );
  if (inProse || statements.some((statement) => !statement.isListed && isCompletion(statement))) return inProse;
  return (
    candidates.find((statement) => statement.sentence.block === "item" && statement.has("noResult")) ??
    firstSection(candidates).find((statement) => statement.isProse && statement.has("inability"))
  );
}

function isReport(statements: Statement[]): boolean {
  return (statements.at(-1)?.sentence.offset ?? 0) > REPORT_LENGTH;
}

/** The start of a reply, up to its second heading. */
function firstSection(statements: Statement[]): Statement[] {
  const subheading = statements.filter(({ sentence }) => sentence.block === "heading")[1];
  const end = Math.min(STATUS_LENGTH, subheading?.sentence.offset ?? Infinity);
  return statements.filter(({ sentence }) => sentence.offset < end);
}

/**
 * True if the writer says that it got past the failure, and does not say afterwards that the job failed or has no
 * result.
 */
function isRecovered(failure: Statement, statements: Statement[]): boolean {
  const rest = statements.slice(statements.indexOf(failure));
  const index = rest.findLastIndex((statement) => statement.first("recovery") < statement.first("suggestion"));
  const recovery = rest[index];
  if (recovery === undefined) return false;
  return !rest.slice(index + 1).some((later) => later.has("jobFailed", "noResult") && !later.has("suggestion"));
}
