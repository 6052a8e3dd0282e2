import { expect, onTestFinished, test } from "vitest";
import { attempt } from "../attempt.ts";
import { messageAbout } from "../testing/messages.ts";
import { startMockService } from "../testing/mock-service.ts";

async function publish(message, login = "", response = undefined) {
  const mock = await startMockService("ntfy");
  onTestFinished(mock.close);
  mock.intercept = () => response;
  const url = `${mock.channel.url.replace("//", `//${login}`)}/`;
  const { error } = await attempt({ type: "ntfy", destination: { url } }, message, "delivery");
  expect(mock.refusals).toEqual([]);
  return { ...mock.requests[0], error };
}

test("a title in any script arrives on one line, and a long message keeps its links", async () => {
  expect((await publish(messageAbout("Größe\r\n海 🌊"))).raw).toMatch(/^Critical: Größe 海 🌊 failed\n/);
  const { body, headers } = await publish(messageAbout("海".repeat(5000)));
  expect(body).toMatch(/Next step: Wait.*Open the incident: http:\/\/tidewatch.test\/incidents\/incident$/s);
  expect(headers["x-click"]).toBe("http://tidewatch.test/runs/run");
});

test.each([
  [{}, "5", "rotating_light"],
  [{ incident: { severity: "warning" } }, "4", "warning"],
  [{ kind: "resolved" }, "2", "white_check_mark"],
])("a message with %j has priority %s", async (overrides, priority, tag) => {
  expect((await publish(messageAbout("digest", overrides))).headers).toMatchObject({
    "x-priority": priority,
    "x-tags": tag,
  });
});

test.each([
  ["tk_abcdef123@", "Bearer tk_abcdef123"],
  [":tk_abcdef123@", "Bearer tk_abcdef123"],
  ["phil:p%40ssword@", `Basic ${btoa("phil:p@ssword")}`],
])("the login %s is sent as %s, and is not repeated in an error", async (login, authorization) => {
  const { headers, error } = await publish(messageAbout("digest"), login, [500, authorization]);
  expect([headers.authorization, error]).toEqual([authorization, expect.stringMatching(/^HTTP 500: \w+ …$/)]);
});
