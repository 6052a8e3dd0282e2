import { expect, test } from "vitest";
import { matchJob } from "./match-job.ts";

const JOBS = [
  ["Café report"],
  ["report"],
  ["Report"],
  ["backup", "home"],
  ["backup", "work"],
  ["inbox triage", "home", true],
  ["inbox triage"],
  ["old sync", "home", true],
  ["每日 总结"],
].map(([name, instanceName = "home", removed = false], n) => ({
  ...{ id: `id${n}`, sourceId: `source${n}`, instanceId: `${instanceName}-id` },
  ...{ name, instanceName, removed },
}));

test.each([
  ["id3", undefined, "id3"],
  ["source4", undefined, "id4"],
  ["Report", undefined, "id2"],
  ["CAFE-REPORT", undefined, "id0"],
  ["triage", undefined, "id6"],
  ["triage inbox", undefined, "id6"],
  ["old sync", undefined, "id7"],
  ["总结", undefined, "id8"],
  ["backup", "work", "id4"],
])("%j on %s is %s", (name, instance, id) => {
  expect(matchJob(JOBS, name, instance).job.id).toBe(id);
});

test.each([
  ["backup", true, '2 jobs match "backup". Give one of these ids:\n  id3  backup (home)\n  id4  backup (work)'],
  ["cafe reprot x", false, 'There is no job "cafe reprot x". Similar jobs:\n  id0  Café report (home)'],
  ["%", false, 'There is no job "%".'],
  ["", false, 'There is no job "".'],
])("%j matches no single job", (name, isAmbiguous, message) => {
  expect(matchJob(JOBS, name)).toEqual({ isAmbiguous, message });
});
