import { expect, test } from "vitest";
import { failureOf } from "./failure.ts";

const RUN = { status: "failed", cause: "other", delivery: "not_requested", endedAt: 60_000 };
const tool = (outcome, more) => ({ type: "tool", name: "exec", outcome, ...more });
const model = (outcome) => ({ type: "model", outcome });
const stepsOf = (steps) => steps.map((step, id) => ({ id, startedAt: id * 1000, endedAt: id * 1000 + 500, ...step }));

test.each([
  [{ cause: "rate_limit" }, [tool("error"), model("error")], "after a model call failed", 1],
  [{ cause: "rate_limit" }, [model("error"), tool("error")], "after the last step", undefined],
  [{ cause: "tool" }, [tool("error"), model("ok")], "after exec failed", 0],
  [{ cause: "policy" }, [tool("blocked"), tool("error")], "after exec was blocked", 0],
  [{ status: "timed_out" }, [model("ok"), tool("open", { endedAt: undefined })], "during exec", 1],
  [{ status: "timed_out" }, [tool("ok", { endedAt: 70_000 }), model("ok")], "during exec", 0],
  [{ status: "timed_out" }, [tool("error", { endedAt: 59_990 })], "during exec", 0],
  [{}, [tool("open", { endedAt: undefined }), model("ok")], "after the last step", undefined],
])("a run with %j and the steps %j failed %s", (run, steps, note, stepId) => {
  expect(failureOf({ ...RUN, ...run }, stepsOf(steps))).toMatchObject({ at: 60_000, note, stepId });
});

test.each([{ status: "ok" }, { status: "interrupted", cause: null }, { cause: "delivery", delivery: "failed" }])(
  "a run with %j has no mark",
  (run) => {
    expect(failureOf({ ...RUN, ...run }, stepsOf([tool("error")]))).toBeUndefined();
  },
);
