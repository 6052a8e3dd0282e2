const EXIT_ERROR = /^command exited with code \d+$/;
/**
 * These match the JSON object in which Lobster wraps its result in tool mode, which may be truncated, and the plain
 * line that it prints otherwise.
 */
const ENVELOPE_MESSAGE =
  /"type":\s*"(?:runtime|parse)_error",\s*"message":\s*"((?:[^"\\]|\\u[\da-fA-F]{4}|\\["\\/bfnrt]){1,2000})/;
const PLAIN_MESSAGE = /^(?:Error: )?(workflow (?:command failed|stopped)\b[\s\S]{0,2000})/m;

/** The scheduler reports only a command's exit code, so a failed Lobster workflow's reason is taken from its output. */
export function withWorkflowError(error: string | null, output: string | null): string | null {
  if (error === null || output === null || !EXIT_ERROR.test(error)) return error;
  const escaped = /"protocolVersion"/.test(output) ? ENVELOPE_MESSAGE.exec(output)?.[1] : undefined;
  const reason: string | undefined =
    escaped === undefined ? PLAIN_MESSAGE.exec(output)?.[1] : JSON.parse(`"${escaped.replace(/\p{Cc}/gu, " ")}"`);
  return reason === undefined ? error : `${error}: ${reason.replaceAll("\0", "").trim().toWellFormed()}`;
}
