/** What a job runs. `text` is null if the gateway did not send it. */
export interface Task {
  label: string;
  text: string | null;
}

/** Definitions come from the gateway unchecked, so a field can hold any JSON. */
export function taskOf(definition: Record<string, unknown> | null): Task | undefined {
  const { kind, message, text, argv, script } = (definition?.payload ?? {}) as Record<string, unknown>;
  const task = (label: string, value: unknown): Task => ({
    label,
    text: (typeof value === "string" && value.trim()) || null,
  });
  if (kind === "command") return task("Command", Array.isArray(argv) && argv.map(quoted).join(" "));
  if (kind === "script") return task("Script", script);
  if (kind === "systemEvent") return task("Text for the main session", text);
  return kind === "agentTurn" || message !== undefined ? task("Prompt", message) : undefined;
}

function quoted(argument: unknown): string {
  return typeof argument === "string" && /^[^\s"']+$/.test(argument) ? argument : JSON.stringify(argument);
}
