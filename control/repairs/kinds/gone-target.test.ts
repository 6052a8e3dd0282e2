import { expect, test } from "vitest";
import { isTargetGone } from "./gone-target.ts";

test.each([
  "Call to 'sendMessage' failed! (400: Bad Request: chat not found)",
  "Call to 'sendMessage' failed! (400: Bad Request: message thread not found)",
  "403: Forbidden: bot was kicked from the supergroup chat",
  "403: Forbidden: bot was blocked by the user",
  "403: Forbidden: user is deactivated",
  "Error: Unknown Channel",
  "Missing Access",
  "An API error occurred: channel_not_found",
  "An API error occurred: is_archived",
  "An API error occurred: not_in_channel",
  "M_FORBIDDEN: User @bot:example.org not in room !a:example.org",
  "webhook request failed with status 410",
])("the target is gone: %s", (error) => {
  expect(isTargetGone(error)).toBe(true);
});

test.each([
  null,
  "cron announce delivery failed",
  "Error: No active WhatsApp Web listener (account: default)",
  "Call to 'sendMessage' failed! (429: Too Many Requests: retry after 5)",
  "Call to 'sendMessage' failed! (400: Bad Request: message is too long)",
  "Call to 'sendMessage' failed! (401: Unauthorized)",
  "Missing access token",
  "Channel not found: the lookup timed out",
  "getaddrinfo ENOTFOUND api.telegram.org",
  "webhook request failed with status 503",
])("the target may still be there: %s", (error) => {
  expect(isTargetGone(error)).toBe(false);
});
