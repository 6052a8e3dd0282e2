import type { ReactNode } from "react";
import type { Handover } from "@/db/queries/handover.ts";
import type { Run } from "@/db/queries/runs.ts";
import { formatDuration } from "@/format/numbers.ts";
import { runTitle } from "../labels/runs.ts";
import { FlagTag, Status } from "../runs/status.tsx";
import { Notice } from "../ui/notice.tsx";
import { TextLink } from "../ui/text-link.tsx";

/**
 * A run that is handed over only queues its text in the agent's main session. This links such a run to the turn that
 * handled the text (`takenBy`), and links that turn back to the runs whose text it handled (`tookFrom`).
 */
export function HandoverLinks({ run, handover: { takenBy, tookFrom } }: { run: Run; handover: Handover }): ReactNode {
  return (
    <>
      {run.handedOver && run.status === "ok" && (
        <Notice>
          <TakenBy run={run} takenBy={takenBy} />
        </Notice>
      )}
      {tookFrom.length > 0 && (
        <Notice>
          This turn {run.handedOver && "also "}took the text handed over by{" "}
          {tookFrom.map((source, index) => (
            <span key={source.id}>
              {index > 0 && ", "}
              <TextLink href={`/runs/${source.id}`}>{runTitle(source)}</TextLink>
              {source.startedAt < run.startedAt && ` (${formatDuration(run.startedAt - source.startedAt)} earlier)`}
            </span>
          ))}
          .
        </Notice>
      )}
    </>
  );
}

function TakenBy({ run, takenBy }: { run: Run; takenBy: Run | null }): ReactNode {
  if (takenBy === null) {
    return run.imported
      ? "Which turn did the work is not known: the imported history records only the hand-over."
      : "Which turn did the work is not known. The session’s next turn is linked here if it is reported within about an hour, with no gateway restart in between.";
  }
  if (takenBy.id === run.id) return "The agent took the text at once, so its turn is part of this run.";
  return (
    <div className="flex flex-wrap items-center gap-x-3">
      <p>
        The session’s next turn took the text
        {takenBy.startedAt > run.startedAt && ` ${formatDuration(takenBy.startedAt - run.startedAt)} later`}:{" "}
        <TextLink href={`/runs/${takenBy.id}`}>{runTitle(takenBy)}</TextLink>
      </p>
      <Status status={takenBy.status} />
      {takenBy.flags.includes("suspect") && <FlagTag flag="suspect" />}
    </div>
  );
}
