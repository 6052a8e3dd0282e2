import type { EventBody } from "@/contract/events.ts";
import type { Redactor } from "@/contract/redaction/redactor.ts";
import type { PluginConfig } from "./config.ts";

export type ToolEventType = "tool_start" | "tool_call";
export type ToolEventFields<Type extends ToolEventType> = Omit<
  Extract<EventBody, { eventType: Type }>,
  "eventType" | "args"
>;

/** The services needed to convert hooks to events. `config` and `redactor` always reflect the latest configuration. */
export interface Reporter {
  readonly config: PluginConfig;
  readonly redactor: Redactor;
  /** Returns a keyed hash of the value. */
  digest(value: unknown): string;
  /** Like `digest`, for a value that has been through `serialise`. */
  digestOfSerialised(serialised: string): string;
  /** Pass `idAndTime` for a record read from a file, which has its own time and must keep its id when read again. */
  emit(event: EventBody, idAndTime?: { id: string; ts: number }): void;
  /** Takes the redacted arguments as JSON, so that they are serialised once for both events of a call. */
  emitToolEvent<Type extends ToolEventType>(
    eventType: Type,
    body: ToolEventFields<Type>,
    argsJson: string | undefined,
  ): void;
}
