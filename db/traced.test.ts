import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, test } from "vitest";
import { adoptSpan, isRecording, MAX_SPANS_PER_TRACE, recordTrace, traced } from "./traced.ts";

const namesOf = ({ name, children }) => (children.length === 0 ? name : { [name]: children.map(namesOf) });

async function rootOf(name, work) {
  const roots = [];
  await recordTrace(name, work, (root) => roots.push(root)).catch(() => undefined);
  return roots[0];
}

test("outside a trace, work is only called", () => {
  const promise = Promise.resolve();
  expect(traced("Stage", () => promise)).toBe(promise);
  expect(isRecording()).toBe(false);
});

test("traces that run at the same time keep their own spans", async () => {
  const stages = (name) => async () => {
    await traced(`${name} outer`, () => nextTurn().then(() => traced(`${name} inner`, nextTurn)));
    await traced(`${name} last`, nextTurn);
  };
  const roots = await Promise.all(["a", "b"].map((name) => rootOf(name, stages(name))));
  expect(roots.map(namesOf)).toEqual([
    { a: [{ "a outer": ["a inner"] }, "a last"] },
    { b: [{ "b outer": ["b inner"] }, "b last"] },
  ]);
});

test("a failed span has the error's code and not its message, and the error still reaches the caller", async () => {
  const error = new Error("Failed query: a secret", { cause: Object.assign(new Error("a secret"), { code: "23505" }) });
  let caught: unknown;
  const root = await rootOf("Request", async () => {
    caught = await traced("Stage", () => Promise.reject(error)).catch((thrown) => thrown);
  });
  expect(caught).toBe(error);
  expect([root.errorType, root.children[0].errorType]).toEqual([undefined, "23505"]);
  expect(JSON.stringify(root)).not.toContain("secret");
});

test("a long trace stops recording, counting another thread's spans too, and its work still runs", async () => {
  const fromWorker = await rootOf("Task", () => traced("Stage", async () => undefined));
  let calls = 0;
  const root = await rootOf("Import", async () => {
    adoptSpan(fromWorker);
    for (let batch = 0; batch < MAX_SPANS_PER_TRACE; batch++) await traced("Batch", async () => calls++);
    adoptSpan(fromWorker);
  });
  expect(calls).toBe(MAX_SPANS_PER_TRACE);
  expect(root.children.map(namesOf)).toEqual([{ Task: ["Stage"] }, ...Array(MAX_SPANS_PER_TRACE - 3).fill("Batch")]);
});
