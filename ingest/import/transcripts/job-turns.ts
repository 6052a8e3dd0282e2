import { CLOCK_TOLERANCE_MS, type LoggedRun, type LoggedRuns } from "./logged-runs.ts";
import type { Message } from "./messages.ts";

/** The messages of one session that belong to one run of a job. */
export interface JobTurn {
  jobId: string;
  jobName?: string;
  /** Absent if no run log has a line for the turn. */
  logged?: LoggedRun;
  sessionId: string;
  startedAt: number;
  prompt?: string;
  line?: number;
  messages: Message[];
}

export interface KnownJobs {
  runs: LoggedRuns;
  definedIds: ReadonlySet<string>;
}

export const JOB_TAG_START = "[cron:";
/**
 * Matches the job's tag, `[cron:<id> <name>]`, with which OpenClaw begins a job's prompt. It may follow a time in
 * brackets. A name may contain a pair of brackets.
 */
const JOB_TAG = /^\s*(?:\[(?!cron:)[^\]\n]*\]\s*)?\[cron:([^\s\]]+)(?:\s((?:[^[\]\n]|\[[^[\]\n]*\])*|[^\]\n]*))?\]/;
/** Matches the prompts with which OpenClaw continues a job's turn. */
const CONTINUATION =
  /^(?:\[[^\]\n]*\]\s*)?(?:Continue where you left off|Your previous response was only an acknowledgement|The previous (?:assistant turn|attempt) )/;
/** Matches the headers that OpenClaw puts on a person's message. */
const CHAT_HEADER =
  /^(?:Conversation info|Sender) \(untrusted|^\[(?:Telegram|WhatsApp|Discord|Slack|Signal|iMessage|Feishu|WebChat)\b|\[message_id: /im;
const MAX_HEADER_LENGTH = 1000;
/** With no run log, a prompt that is repeated within this time after a failure is a retry of the same run. */
const MAX_RETRY_WAIT_MS = 20_000;

/** Picks the turns of jobs out of one session's messages. Everything else in the session is discarded. */
export class JobTurnFinder {
  readonly #known: KnownJobs;
  #turn: JobTurn | undefined;
  /** True while the latest prompt is one that does not belong to a job. */
  #isInChat = false;
  /** True if the session's first prompt is a job's. Undefined until there is a prompt. */
  #wasStartedByJob: boolean | undefined;

  constructor(known: KnownJobs) {
    this.#known = known;
  }

  /** Returns the previous turn if this message starts another. */
  read(message: Message, sessionId: string, line?: number): JobTurn | undefined {
    const previous = this.#turn;
    const { at } = message;
    if (message.kind === "prompt") {
      const turn = this.#turnOfPrompt(message.text.slice(0, MAX_HEADER_LENGTH), sessionId, at);
      this.#isInChat = turn === undefined;
      if (turn !== undefined && turn !== previous) this.#turn = { ...turn, prompt: message.text, line };
    } else if (!this.#isInChat) {
      if (previous === undefined || isAfterEnd(previous, at)) {
        // The transcript lacks the prompt of this run.
        const logged = this.#runInOwnSession(sessionId, at);
        if (logged) this.#turn = { jobId: logged.jobId, logged, sessionId, startedAt: at, line, messages: [] };
      }
      if (this.#turn && (!isAfterEnd(this.#turn, at) || answersLastRequest(this.#turn, message)))
        this.#turn.messages.push(message);
    }
    return this.#turn === previous ? undefined : previous;
  }

  /**
   * Call this for a line that cannot be read. It may have been a prompt, so the messages after it must not join a
   * finished turn that has no known end. Returns that turn.
   */
  skipLine(): JobTurn | undefined {
    const turn = this.#turn;
    if (turn === undefined || isUnfinished(turn) || isAfterEnd(turn, Infinity)) return undefined;
    this.#turn = undefined;
    return turn;
  }

  end(): JobTurn | undefined {
    return this.#turn;
  }

  /** Returns the current turn if the prompt continues it, a new turn if it starts one, and undefined for a chat. */
  #turnOfPrompt(text: string, sessionId: string, at: number): JobTurn | undefined {
    const [current, { runs, definedIds }] = [this.#turn, this.#known];
    const [, writtenId, jobName] = JOB_TAG.exec(text) ?? [];
    this.#wasStartedByJob ??= writtenId !== undefined;
    const turnOf = (jobId: string, logged: LoggedRun | undefined): JobTurn =>
      current !== undefined && logged !== undefined && current.logged === logged && !isAfterEnd(current, at)
        ? current
        : { jobId, jobName: jobName?.trim() || undefined, logged, sessionId, startedAt: at, messages: [] };

    if (writtenId === undefined) {
      if (current && !this.#isInChat && CONTINUATION.test(text) && !isAfterEnd(current, at)) return current;
      const logged = CHAT_HEADER.test(text) ? undefined : this.#runInOwnSession(sessionId, at);
      return logged && turnOf(logged.jobId, logged);
    }
    const jobId = this.#jobIdOf(writtenId, `${writtenId} ${jobName}`, runs.inSession(sessionId, at));
    const logged =
      runs.inSession(sessionId, at, jobId) ?? runs.ofJob(jobId, at) ?? runs.failedJustBefore(jobId, sessionId, at);
    if (logged !== undefined) return turnOf(jobId, logged);
    if (current?.jobId === jobId && current.logged === undefined && isAwaitingRetry(current, at)) return current;
    // A person can paste a job's tag into a chat.
    return this.#wasStartedByJob || definedIds.has(jobId) || runs.hasJob(jobId) ? turnOf(jobId, undefined) : undefined;
  }

  /** An id may contain a space, and OpenClaw's own redaction sometimes replaces the end of an id with asterisks. */
  #jobIdOf(writtenId: string, tag: string, candidate: LoggedRun | undefined): string {
    if (candidate && tag.startsWith(`${candidate.jobId} `)) return candidate.jobId;
    if (!writtenId.endsWith("***")) return writtenId;
    const ids = [...(candidate ? [candidate.jobId] : []), ...this.#known.definedIds, ...this.#known.runs.jobIds];
    return ids.find((id) => id.startsWith(writtenId.slice(0, -3))) ?? writtenId;
  }

  /** Time alone identifies a run only in a session that was created for the job, where nobody is chatting. */
  #runInOwnSession(sessionId: string, at: number): LoggedRun | undefined {
    const logged = this.#known.runs.inSession(sessionId, at);
    const key = logged?.sessionKey;
    const isOwn =
      key === undefined ? this.#wasStartedByJob !== false : /(^|:)cron:/.test(key) || key.endsWith(`:run:${sessionId}`);
    return isOwn ? logged : undefined;
  }
}

/** True if the transcript stops in the middle of the turn. */
export function isUnfinished({ messages }: JobTurn): boolean {
  const last = messages.findLast(({ kind }) => kind !== "compaction");
  if (last?.kind === "attempt") return false;
  return last?.kind !== "model" || (last.requests.length > 0 && last.error === undefined);
}

/** A turn that started after its run's line in the run log was written has no known end. */
function isAfterEnd({ logged, startedAt }: JobTurn, at: number): boolean {
  const end = (logged?.loggedAt ?? Infinity) + CLOCK_TOLERANCE_MS;
  return startedAt <= end && at > end;
}

/** A tool can return after the scheduler has given up on the run. */
function answersLastRequest({ messages }: JobTurn, message: Message): boolean {
  const last = messages.at(-1);
  return message.kind === "result" && last?.kind === "model" && last.requests.some(({ id }) => id === message.id);
}

function isAwaitingRetry({ messages }: JobTurn, at: number): boolean {
  const last = messages.at(-1);
  return last?.kind === "model" && last.error !== undefined && at - last.at <= MAX_RETRY_WAIT_MS;
}
