import { requireRun } from "@/app/_server/lookups.ts";
import { json, withIsoTimes } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { readTimeline } from "@/db/queries/timeline.ts";

export const GET = routeFor("viewer", async ({ db, id }) => {
  const { steps, children, isCut } = await readTimeline(db, await requireRun(db, id));
  return json({
    steps: steps.map((step) => withIsoTimes(step)),
    children: children.map((run) => withIsoTimes(run)),
    isCut,
  });
});
