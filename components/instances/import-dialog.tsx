"use client";

import { FileUp } from "lucide-react";
import { type ReactNode, useState } from "react";
import { formatBytes, formatCount, plural } from "@/format/numbers.ts";
import type { ImportSummary } from "@/ingest/import/tally.ts";
import { HistoryLink } from "../scope/history-link.tsx";
import { callApi } from "../ui/api.ts";
import { Button } from "../ui/button.tsx";
import { InlineCode } from "../ui/code.tsx";
import { DescriptionItem, DescriptionList } from "../ui/description-list.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { TextLink } from "../ui/text-link.tsx";

export function ImportDialog({ id, name }: { id: string; name: string }): ReactNode {
  return (
    <FormDialog
      trigger={<Button look="quiet">Import history</Button>}
      title={`Import history into ${name}`}
      lead="Duplicates are skipped, and imported runs send no alerts."
      submitLabel="Import"
      busyLabel="Importing…"
      onSubmit={(_values, form) => callApi<ImportSummary>("POST", `/history/files?instance=${id}`, new FormData(form))}
      renderResult={(summary) => <Outcome summary={summary} instanceId={id} />}
    >
      <DropZone />
      <p className="text-muted">
        Files are uploaded whole, and redacted on the server. To keep chats on the gateway’s host, read a running
        gateway’s database or use custom redaction patterns, run <InlineCode>tidewatch import</InlineCode> there.
      </p>
    </FormDialog>
  );
}

/** An invisible file input covers the drop area, so the browser itself handles drops, clicks and the keyboard. */
function DropZone(): ReactNode {
  const [files, setFiles] = useState<File[]>([]);
  const [isOver, setIsOver] = useState(false);
  return (
    <label
      className={`relative flex h-36 flex-col items-center justify-center gap-1 rounded-lg border border-dashed px-4 text-center outline-offset-2 hover:bg-hover has-focus-visible:outline-2 ${isOver ? "border-ink bg-hover" : "border-edge"}`}
    >
      <FileUp aria-hidden="true" className="mb-1 size-5 text-muted" />
      <span className="max-w-full truncate font-medium">
        {files.length === 0
          ? "Drop files here, or choose them"
          : files.length === 1
            ? files[0]?.name
            : plural(files.length, "file")}
      </span>
      <span className="text-xs text-muted">
        {files.length === 0
          ? "jobs.json, run logs, transcripts, openclaw.sqlite or event logs, or a .zip or .tar.gz of them"
          : formatBytes(files.reduce((sum, { size }) => sum + size, 0))}
      </span>
      <input
        type="file"
        name="files"
        multiple
        required
        onChange={(event) => setFiles([...(event.target.files ?? [])])}
        onDragEnter={() => setIsOver(true)}
        onDragLeave={() => setIsOver(false)}
        onDrop={() => setIsOver(false)}
        className="absolute inset-0 size-full cursor-pointer opacity-0"
      />
    </label>
  );
}

function Outcome({
  summary: { runs, jobs, records, skipped, files, chats, turns, unread },
  instanceId,
}: {
  summary: ImportSummary;
  instanceId: string;
}): ReactNode {
  const unlisted = skipped.reduce((left, { count }) => left - count, records.skipped);
  return (
    <>
      <DescriptionList>
        <DescriptionItem label="Imported">
          <TextLink href={`/runs?instance=${instanceId}`}>{plural(Math.max(runs, 0), "run")}</TextLink> and{" "}
          <TextLink href={`/jobs?instance=${instanceId}&removed=true`}>{plural(jobs, "job")}</TextLink>
        </DescriptionItem>
        <DescriptionItem label="Already stored">{plural(records.known, "record")}</DescriptionItem>
        <DescriptionItem label="Skipped">
          <span className={records.skipped > 0 ? "font-medium text-warn" : undefined}>
            {plural(records.skipped, "record")}
          </span>
        </DescriptionItem>
        {turns > 0 && <DescriptionItem label="From transcripts">The steps of {plural(turns, "turn")}</DescriptionItem>}
        <DescriptionItem label="Files">
          {formatCount(files)} read{chats > 0 && `, ${plural(chats, "chat")} left alone`}
          {unread.count > 0 && `, ${formatCount(unread.count)} not read`}
        </DescriptionItem>
        <DescriptionItem label="History">
          <HistoryLink instanceId={instanceId} />
        </DescriptionItem>
      </DescriptionList>
      {unread.count > 0 && (
        <ul aria-label="Not read" className="w-full divide-y rounded-lg border">
          {unread.items.map(({ file, reason }) => (
            <li key={file} className="px-3 py-2 wrap-anywhere">
              <code className="text-xs">{file}</code>
              <span className="text-muted">, not read</span>
              <p>{reason}</p>
            </li>
          ))}
          {unread.count > unread.items.length && (
            <li className="px-3 py-2 text-muted">And {formatCount(unread.count - unread.items.length)} more.</li>
          )}
        </ul>
      )}
      {skipped.length > 0 && (
        <ul aria-label="Skipped" className="w-full divide-y rounded-lg border">
          {skipped.map(({ file, reason, count, lines }) => (
            <li key={file + reason} className="px-3 py-2 wrap-anywhere">
              <code className="text-xs">{file}</code>
              <span className="text-muted">
                {lines.length > 0 && `, line${lines.length === 1 ? "" : "s"} ${lines.join(", ")}`}
                {count > Math.max(lines.length, 1) && ` (${formatCount(count)} in all)`}
              </span>
              <p>{reason}</p>
            </li>
          ))}
          {unlisted > 0 && <li className="px-3 py-2 text-muted">And {formatCount(unlisted)} more.</li>}
        </ul>
      )}
    </>
  );
}
