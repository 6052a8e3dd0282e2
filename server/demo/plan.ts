import type { PipelineReport } from "@/health/advice/pipelines-state.ts";
import type { JobRules } from "@/health/settings.ts";

export interface Model {
  provider: string;
  model: string;
  /** Dollars per million input tokens and per million output tokens, if the gateway has a price. */
  price?: readonly [number, number];
}

export interface Call {
  tool: string;
  args: Record<string, string>;
  ms: number;
  /** The model writes new text for this call each time, so its arguments differ in every run. */
  hasVaryingArgs?: true;
  error?: string;
  blockReason?: string;
}

/** Describes what one simulated run does. */
export interface Plan {
  /** Undefined for a command job. */
  model: Model | undefined;
  calls: readonly Call[];
  summary?: string;
  /** The provider returns this error three times. The run then uses the fallback model, or fails if there is none. */
  providerFailure?: { error: string; fallback?: Model };
  /** The run fails with this error after making its calls. */
  error?: string;
  /** The run fails with this error if an action has changed the job's model. */
  errorOnAnotherModel?: string;
  deliveryError?: string;
  /** The model returns no tokens. */
  hasNoOutput?: true;
  /** The run starts a subagent after its calls, and does not wait for it. */
  subagent?: { label: string; error?: string };
}

export interface DemoJob {
  name: string;
  agentId: string;
  schedule: Record<string, unknown>;
  prompt: string;
  timeoutSeconds?: number;
  /** The job delivers its result to Slack, with OpenClaw's `announce` delivery mode. */
  deliversToSlack?: boolean;
  /** The Slack channel that receives the job's result. */
  slackChannel?: string;
  /** The job hands its prompt to the main session, and its plan describes the heartbeat run that handles the prompt. */
  handsOver?: true;
  createdAt?: number;
  /** When the job was disabled or removed. */
  stop?: { at: number; how: "disabled" | "removed" };
  /** When the gateway disabled the job because of its failures. */
  autoDisabledAt?: number;
  /** What the operator has set for the job in Tidewatch. */
  rules?: JobRules;
  edit?: { at: number; prompt: string };
  /** What `tidewatch apply` reported about the job's workflow. A converted job is a command job from then on. */
  pipeline?: PipelineReport & { at: number };
  /** Returns null if the scheduler misses this slot. */
  planAt(time: number): Plan | null;
}

export interface DemoGateway {
  name: string;
  version: string;
  timeZone: string;
  jobs: DemoJob[];
  downtime?: { from: number; to: number };
  hasChats?: boolean;
  /**
   * The plugin's config allows every power, and sets `fallbackDelivery`: the chat for results whose own chat is gone.
   */
  allowsControl?: true;
  /** The models that the gateway reports. */
  catalogue?: readonly Model[];
  /**
   * The times in the generated history at which repairs are decided. Without them, a gateway's repairs begin only when
   * the demo starts.
   */
  repairTimes?: readonly number[];
}

export const SONNET: Model = { provider: "anthropic", model: "claude-sonnet-4-5", price: [3, 15] };
export const HAIKU: Model = { provider: "anthropic", model: "claude-haiku-4-5", price: [1, 5] };
export const GPT: Model = { provider: "openai", model: "gpt-5-mini", price: [0.25, 2] };
export const LOCAL: Model = { provider: "ollama", model: "qwen3:32b" };

export const nameOf = ({ provider, model }: Model): string => `${provider}/${model}`;

export const exec = (command: string, ms: number): Call => ({ tool: "exec", args: { command }, ms });
export const read = (path: string): Call => ({ tool: "read", args: { path }, ms: 25 });
export const write = (path: string): Call => ({ tool: "write", args: { path }, ms: 40, hasVaryingArgs: true });
export const fetchPage = (url: string): Call => ({ tool: "web_fetch", args: { url }, ms: 900 });
export const message = (channel: string): Call => ({
  tool: "message",
  args: { action: "send", channel },
  ms: 450,
  hasVaryingArgs: true,
});
