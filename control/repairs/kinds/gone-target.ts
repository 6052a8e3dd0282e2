/*
 * Recognises the errors that mean that a delivery target no longer exists, or has blocked or removed the bot. They
 * exclude failures that may be temporary or that another target would not fix: an outage, a rate limit, a disconnected
 * channel, a bad token or a bad message.
 */

const GONE = new RegExp(
  [
    "(chat|channel|user|thread|topic|room|group|conversation|conversation reference|recipient) (was |is )?(not found|deleted|archived|deactivated|does not exist|no longer exists)",
    "(unknown|invalid|no such) (\\w{1,20} )?(channel|chat|user|room|guild|webhook|target|recipient|receive id)",
    "no conversation reference",
    "\\bis archived|not in (the )?(channel|room|chat|group)|peer id invalid|channel private|chat was upgraded",
    "\\bbot (was (blocked|kicked|removed)|is not a member|can ?(no|')t initiate)",
    "cannot send messages to this user|unregistered user|recipient is not a valid",
    "missing access\\b(?! token| key)",
    "webhook.{0,40}\\b410\\b",
    "群(聊|组)?(不存在|已解散)|用户不存在|机器人不在",
  ].join("|"),
  "i",
);

const TEMPORARY =
  /\b(status|http|code|error)\W{0,3}(429|5\d\d)\b|too many requests|rate.?limit|timed? ?out|\bE(CONN\w+|NOTFOUND|AI AGAIN)\b|fetch failed|no active|not (connected|running)|disconnected|\bis unavailable/i;

export function isTargetGone(error: string | null): boolean {
  const words = (error ?? "").slice(0, 2000).replaceAll("_", " ");
  return GONE.test(words) && !TEMPORARY.test(words);
}
