import { recordEdit } from "@/db/audit.ts";
import { lock } from "@/db/locks.ts";
import { verdictSchema } from "@/db/verdicts.ts";
import { checkInstance } from "@/health/check.ts";
import { utc } from "@/health/words.ts";
import { giveVerdict } from "@/ingest/store/verdicts.ts";
import { requireRun } from "@/server/api/lookups.ts";
import { readJson } from "@/server/http/requests.ts";
import { json, withIsoTimes } from "@/server/http/responses.ts";
import { route } from "@/server/http/routes.ts";

export const POST = route("POST /api/v1/runs/{id}/verdict", async ({ db, request, id, author, now }) => {
  const { done } = await readJson(request, verdictSchema);
  const run = await requireRun(db, id);
  await db.transaction(async (tx) => {
    await lock(tx, "audit");
    await giveVerdict(tx, run, { done, by: author.by, at: now });
    await recordEdit(tx, author, {
      subject: "verdict",
      subjectId: run.id,
      summary: `Mark the run${run.jobName === null ? "" : ` of ${run.jobName}`} at ${utc(run.startedAt)} as ${done ? "fine" : "not done"}`,
      before: { done: run.verdict?.runId === run.id ? run.verdict.done : null },
      after: { done },
    });
  });
  // The health check runs before the response, so that the caller finds the incidents up to date. It needs the verdict
  // to be committed, which is why this is not an `editRoute`.
  await checkInstance(db, run.instanceId, Date.now());
  return json(withIsoTimes(await requireRun(db, id)));
});
