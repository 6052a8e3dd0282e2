import type { RunReference, TurnIdentity } from "@/contract/events.ts";
import { type Fields, nameOf } from "@/contract/fields.ts";
import { SIZE_CAPS } from "@/contract/redaction/redactor.ts";
import type { Firings } from "../cron/firings.ts";
import type { Reporter } from "../reporter.ts";
import type { ToolOutcome } from "./tool-outcome.ts";

export interface ToolCall {
  /** The id used in events. The first call made by a dispatcher (a tool that calls other tools) uses its id. */
  reportedId: string;
  toolName: string;
  startedAt: number;
  /** The redacted arguments as JSON. Undefined if the call has none. */
  argsJson: string | undefined;
  argsDigest: string;
  /** The text that `argsDigest` is a hash of. It is not redacted, and is kept only until the call ends. */
  serialisedArgs: string | undefined;
  /** The digest of the arguments that the model asked for, if a policy changed them. */
  requestedDigest?: string;
  /** True once every other plugin's `before_tool_call` handler has allowed the call. Absent if that hook did not fire. */
  passedPolicies?: boolean;
  /** For a dispatcher, the number of tool calls that it made. `innerFailed` is true if any of them failed. */
  innerCalls: number;
  innerFailed: boolean;
}

/** The state of one attempt, including the events that reveal which runtime is running it. */
export class Attempt {
  readonly startedAt = Date.now();
  model: { provider?: string; model?: string } = {};
  /** True after a model hook, which only the built-in runtime fires. False after another runtime's events. */
  isBuiltIn: boolean | undefined;
  /** True from `llm_input` until `llm_output`. */
  awaitsOutput = false;
  /** True if a lifecycle `start` followed `llm_input`, which it never does under a CLI backend. */
  hasStartEvent = false;
  hasModelCall = false;
  /** The id of the step that stands for all the attempt's model calls, if the runtime reports none. */
  wholeTurnCallId: string | undefined;
  /** True once the end of that step has been reported. */
  hasEnded = false;
  /** True if diagnostics report the step that `wholeTurnCallId` names. */
  hasDiagnostic = false;
  /** The kind of error that diagnostics reported for that step. They do not give the error's text. */
  errorCategory: string | undefined;
}

/** The state of one agent turn with all its attempts, or of a script job's tool calls. */
export class Turn {
  readonly reference: RunReference;
  identity: TurnIdentity = {};
  lastSeenAt = Date.now();
  /** The outcome last reported. Undefined while the turn runs. */
  outcome: string | undefined;
  /**
   * True once the turn's job has finished. The turn then no longer counts as open, even if no hook reported its end.
   */
  isAbandoned = false;

  attempts = 0;
  attempt = new Attempt();
  attemptEndedAt: number | undefined;
  attemptError: string | undefined;
  previousAttemptError: string | undefined;
  /** True once `llm_input` has fired for this turn, which shows that the operator set `allowConversationAccess`. */
  hasSeenConversationHook = false;

  model: string | undefined;
  modelCalls = 0;
  /** Maps OpenClaw's call ids, which restart at each retry, to the latest id that the plugin assigned. */
  readonly modelCallIds = new Map<string, string>();
  /**
   * The model call that an error would be attributed to: the latest one, unless a tool has run since or its error has
   * already been reported.
   */
  errorCandidateCallId: string | undefined;
  /** The steps of CLI backends that have only their last model call's tokens so far. */
  readonly stepsWithoutTotal: string[] = [];

  /** The calls in progress. */
  readonly toolCalls = new Map<string, ToolCall>();
  /** The finished calls whose end may be reported again, because both a hook and the event stream can report it. */
  readonly finishedToolCalls = new Map<string, { call: ToolCall; outcome: ToolOutcome }>();
  /** A CLI's calls of OpenClaw's own tools, as the event stream announced them. */
  readonly streamedMcpCalls = new Map<string, { params: unknown; startedAt: number }>();
  /** True once `after_tool_call` has fired for such a call. */
  hasMcpCallHooks = false;
  /** False if an attempt ran where its tool calls cannot be seen. Undefined under the built-in runtime. */
  toolsShown: boolean | undefined;
  readonly totals = { tools: 0, toolErrors: 0, blocks: 0 };

  constructor(reference: RunReference) {
    this.reference = reference;
  }
}

const CRON_SESSION = /^agent:[^:]+:cron:(.+?)(?::run:(.+)|:trigger)?$/;
/** The ids of turns that OpenClaw starts for its own purposes, which belong to no job. */
const INTERNAL_RUN = /^(announce|skill-workshop-review):/;
const KEEP_ENDED_MS = 10 * 60_000;
/** Twice OpenClaw's default turn timeout. A turn that is inactive for longer is assumed to have ended unreported. */
const KEEP_INACTIVE_MS = 120 * 60_000;

export const isScriptRun = (runId: string): boolean => runId.startsWith("cron-trigger:");

/** Tracks the turns in progress, and finds them by whichever ids a hook provides. */
export class Turns {
  readonly #reporter: Reporter;
  readonly #firings: Firings;
  readonly #byRunId = new Map<string, Turn>();
  readonly #bySession = new Map<string, Turn>();

  constructor(reporter: Reporter, firings: Firings) {
    this.#reporter = reporter;
    this.#firings = firings;
  }

  /** Returns the turn that a hook refers to. A new turn is created and reported to the server. */
  open(event: Fields, ctx: Fields): Turn | undefined {
    const runId = nameOf(event.runId ?? ctx.runId);
    if (runId === undefined) return undefined;
    const sessionKey = nameOf(ctx.sessionKey ?? event.sessionKey);
    // A compaction calls the model under its own run id, but is not a separate run.
    if (runId.includes(":compaction:")) return this.runningIn(sessionKey);
    if (isScriptRun(runId)) return this.#byRunId.get(runId) ?? this.#openScript(runId, sessionKey);

    const known = this.#byRunId.get(runId);
    const turn = known ?? new Turn({ runId });
    turn.lastSeenAt = Date.now();
    if (!known) this.#byRunId.set(runId, turn);
    if (sessionKey !== undefined && turn.outcome === undefined) this.#bySession.set(sessionKey, turn);
    const hasIdentityChanged = this.#updateIdentity(turn, runId, sessionKey, event, ctx);
    if (!known || hasIdentityChanged) {
      this.#reporter.emit({ eventType: known ? "turn_update" : "turn_start", ...turn.identity, runId });
    }
    return turn;
  }

  /**
   * Finds a turn without creating one, for hooks that fire late or have no run id. Many hooks on 2026.3 identify only
   * the session.
   */
  find(event: Fields, ctx: Fields): Turn | undefined {
    const runId = nameOf(event.runId ?? ctx.runId);
    if (runId === undefined) return this.#bySession.get(nameOf(ctx.sessionKey) ?? "");
    return this.#byRunId.has(runId) || runId.includes(":compaction:") ? this.open(event, ctx) : undefined;
  }

  runningIn(sessionKey: string | undefined): Turn | undefined {
    const turn = this.#bySession.get(sessionKey ?? "");
    return turn?.outcome === undefined ? turn : undefined;
  }

  /** Marks the turns of one job as abandoned, or all turns if no job is given. */
  abandon(jobId?: string): void {
    for (const turn of this.#byRunId.values()) {
      if (jobId === undefined || turn.identity.jobId === jobId) turn.isAbandoned = true;
    }
  }

  openRuns(): RunReference[] {
    return [...this.#byRunId.values()]
      .filter((turn) => turn.outcome === undefined && !turn.isAbandoned && turn.reference.runId !== undefined)
      .map((turn) => turn.reference);
  }

  evictOld(now: number): void {
    for (const turns of [this.#byRunId, this.#bySession]) {
      for (const [key, turn] of turns) {
        if (now - turn.lastSeenAt > (turn.outcome === undefined ? KEEP_INACTIVE_MS : KEEP_ENDED_MS)) turns.delete(key);
      }
    }
  }

  /**
   * A script's calls belong to its job's firing. A script that runs outside a firing, to decide whether its job should
   * start, does not create a run.
   */
  #openScript(runId: string, sessionKey: string | undefined): Turn | undefined {
    const firing = this.#firings.openFor(CRON_SESSION.exec(sessionKey ?? "")?.[1]);
    if (firing === undefined) return undefined;
    const turn = new Turn(firing);
    this.#byRunId.set(runId, turn);
    return turn;
  }

  #updateIdentity(turn: Turn, runId: string, sessionKey: string | undefined, event: Fields, ctx: Fields): boolean {
    const known = turn.identity;
    const isInternal = INTERNAL_RUN.test(runId) || sessionKey?.includes(":internal-session-effects:");
    const trigger = known.trigger ?? (isInternal ? "internal" : nameOf(ctx.trigger ?? event.trigger));
    const { jobId, runAtMs } = known.jobId === undefined ? this.#jobOf(nameOf(ctx.jobId), sessionKey, trigger) : known;
    const identity: TurnIdentity = {
      trigger,
      sessionKey: known.sessionKey ?? this.#reporter.redactor.optionalText(sessionKey, SIZE_CAPS.name),
      sessionId: known.sessionId ?? nameOf(ctx.sessionId ?? event.sessionId),
      agentId: known.agentId ?? nameOf(ctx.agentId ?? event.agentId),
      jobId,
      runAtMs,
    };
    turn.identity = identity;
    return (
      trigger !== known.trigger ||
      identity.sessionKey !== known.sessionKey ||
      identity.sessionId !== known.sessionId ||
      identity.agentId !== known.agentId ||
      jobId !== known.jobId ||
      runAtMs !== known.runAtMs
    );
  }

  #jobOf(reportedJobId: string | undefined, sessionKey: string | undefined, trigger: string | undefined): RunReference {
    if (trigger === "internal" || trigger === "user") return {};
    const [, sessionJobId, sessionRunKey] = CRON_SESSION.exec(sessionKey ?? "") ?? [];
    const jobId = reportedJobId ?? (sessionJobId === undefined ? undefined : this.#firings.jobIdFor(sessionJobId));
    if (jobId === undefined) return {};
    // On 2026.6 a job that targets the agent's default (`main`) session has finished before its turn begins, and the
    // session is named after the firing.
    if (sessionRunKey !== undefined && /^\d{13}$/.test(sessionRunKey)) return { jobId, runAtMs: Number(sessionRunKey) };
    return this.#firings.openFor(jobId) ?? (trigger === "cron" ? { jobId } : {});
  }
}
