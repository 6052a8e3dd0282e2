import type { DigestContent } from "@/alerts/digest.ts";
import type { Queryable } from "@/db/client.ts";
import { buildReport } from "@/health/report.ts";
import { reportAsText } from "@/health/report-text.ts";

/**
 * Composes the digest from the report. Advice, and a pipeline that an earlier digest listed, can stay in the report for
 * months, so they are listed but are not by themselves a reason to send a digest.
 */
export async function composeDigest(
  db: Queryable,
  baseUrl: string,
  lastSentAt: number | undefined,
  now: number,
): Promise<DigestContent> {
  const report = await buildReport(db, undefined, now, lastSentAt);
  const { incidents, failing, missed, slow, repairs, pipelines } = report;
  const hasNewPipeline = pipelines.some(({ readyAt }) => Date.parse(readyAt) > (lastSentAt ?? 0));
  return {
    title: report.headline,
    detail: reportAsText(report),
    url: `${baseUrl}/`,
    hasSomethingToReport:
      hasNewPipeline || [incidents, failing, missed, slow, repairs].some(({ length }) => length > 0),
  };
}
