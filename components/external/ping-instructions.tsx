import type { ReactNode } from "react";
import { CodeBlock, InlineCode } from "../ui/code.tsx";

/** Shows how a job reports to its ping URL. The URLs work like those of Healthchecks, a cron monitoring service. */
export function PingInstructions({ pingUrl }: { pingUrl: string }): ReactNode {
  const script = [
    `url=${pingUrl}`,
    'curl -fsS -m 10 --retry 5 -o /dev/null "$url/start"',
    "output=$(your-command 2>&1); code=$?",
    `printf %s "$output" | tail -c 100000 | curl -fsS -m 10 --retry 5 -o /dev/null --data-binary @- "$url/$code"`,
  ];
  return (
    <>
      <p className="text-muted">
        Have the job request this URL when it has succeeded. Copy it now: it is not shown again.
      </p>
      <CodeBlock label="the ping URL">{pingUrl}</CodeBlock>
      <p className="text-muted">
        As with Healthchecks, add <InlineCode>/start</InlineCode> to time a run, and <InlineCode>/fail</InlineCode> or
        an exit code to say how it ended. The body is kept as its output:
      </p>
      <CodeBlock label="the script">{script.join("\n")}</CodeBlock>
    </>
  );
}
