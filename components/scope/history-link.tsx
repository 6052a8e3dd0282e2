"use client";

import { type ReactNode, useEffect, useState } from "react";
import { formatDateRange } from "@/format/time.ts";
import { callApi } from "../ui/api.ts";
import { TextLink } from "../ui/text-link.tsx";

type Span = { from: string; to: string };

/** Links to an instance's overview. Once the dates of its runs have loaded, the link selects that time range. */
export function HistoryLink({ instanceId }: { instanceId: string }): ReactNode {
  const [span, setSpan] = useState<Span | null>(null);
  useEffect(() => {
    callApi<{ history: Span | null }>("GET", `/instances/${instanceId}/summary`).then(
      ({ history }) => setSpan(history),
      () => setSpan(null),
    );
  }, [instanceId]);
  return (
    <TextLink href={{ pathname: "/", query: { instance: instanceId, ...(span && { from: span.from, to: span.to }) } }}>
      {span ? `Open ${formatDateRange(Date.parse(span.from), Date.parse(span.to))}` : "Open the overview"}
    </TextLink>
  );
}
