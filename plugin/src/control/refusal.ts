import type { RefusalReason } from "@/contract/control.ts";

/** An action that was not applied, with a code for the server and a message for a person. */
export class Refusal extends Error {
  readonly reason: RefusalReason;

  constructor(reason: RefusalReason, message: string) {
    super(message);
    this.reason = reason;
  }
}
