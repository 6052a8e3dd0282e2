import type { ReactNode } from "react";
import { plural } from "@/format/numbers.ts";
import type { TelemetryStatus } from "@/telemetry/status.ts";
import { Time } from "../time/time.tsx";
import { CodeBlock } from "../ui/code.tsx";
import { Section } from "../ui/page.tsx";

const LEAD =
  "Each settled run as a JSON file in the Agent Trajectory Interchange Format, for evaluation or an archive.";

export function AtifSection({ atif }: Pick<TelemetryStatus, "atif">): ReactNode {
  return (
    <Section title="ATIF files" lead={LEAD}>
      {atif === null ? (
        <>
          <p className="mb-3 text-muted">None are written. To write them, start Tidewatch with a folder:</p>
          <CodeBlock label="the command">tidewatch start --atif-dir ~/trajectories</CodeBlock>
        </>
      ) : (
        <FolderState {...atif} />
      )}
    </Section>
  );
}

function FolderState(atif: NonNullable<TelemetryStatus["atif"]>): ReactNode {
  const { directory, waiting, lastSuccessAt, lastErrorAt, lastError } = atif;
  const isFailing = waiting > 0 && lastError !== null && (lastErrorAt ?? 0) >= (lastSuccessAt ?? 0);
  return (
    <div className="flex flex-col gap-1 rounded-lg border px-3 py-2.5">
      <code className="wrap-anywhere">{directory}</code>
      <p className="text-muted">
        {lastSuccessAt === null ? "None written yet" : "Last written "}
        {lastSuccessAt !== null && <Time at={lastSuccessAt} />}
        {waiting > 0 && ` · ${plural(waiting, "file")} waiting`}
      </p>
      {isFailing && <p className="wrap-anywhere text-bad">{lastError}. Tidewatch keeps trying, and loses no run.</p>}
    </div>
  );
}
