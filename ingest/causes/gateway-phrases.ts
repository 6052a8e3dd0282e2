import { anyOf, type Rules } from "./rules.ts";

export const CHANNELS =
  "telegram|discord|slack|whats ?app|feishu|lark|we ?com|weixin|we ?chat|ding ?talk|qq ?bot|ms ?teams|i ?message|blue ?bubbles|mattermost|google ?chat|zalo";

/**
 * What OpenClaw and its chat channels report, matched against an error that `wordsOf` has split into lower-case words.
 * These come before a provider's phrases, because a chat service that rejects a token or limits a rate has failed a
 * delivery, not a model call.
 */
export const GATEWAY_PHRASES: Rules = [
  [
    "gateway_restart",
    anyOf("gateway (is |was )?(restart|draining|shut|stopp|closed \\(1012)", "service restart", "aborted for restart"),
  ],
  [
    "lock",
    anyOf(
      "(file|database|session|store) (is )?locked",
      "\\block (was released|timeout|is held|stale)",
      "(acquir|wait)\\w{0,3} (for )?(\\w{1,20} ){0,3}lock\\b",
      "already (running|handling a turn|processing)",
      "previous run is still",
      "^(heartbeat skipped: )?(requests in flight|cron in progress|lanes busy)$",
    ),
  ],
  [
    "policy",
    anyOf(
      "exec(ution)? denied",
      "denial token",
      "approval (is |was |request )?(unavailable|required|denied|timed out|failed)",
      "requires? approval",
      "(?<!bot was )blocked (by|because|to prevent|hostname)",
      "(private|internal|special use)[\\w/ ]{0,24} (ip|network) address|private (ip|address)|\\bssrf\\b",
      "allowlist miss",
      "denied by (\\w{1,20} )?(policy|user)",
      "deny list",
      "tool loop",
      "exec (preflight|host.{0,20} not allowed)",
      "escapes (the )?(sandbox|workspace)|sandbox security",
    ),
  ],
  ["timeout", anyOf("^cron: .{0,200}(timed out|stalled)", "stopped making progress", "no output (for|before)")],
  [
    "delivery",
    anyOf(
      "deliver(y|ing)\\b",
      "announce",
      "(unknown|unsupported|invalid|no|not a known) channel",
      "channel (is required|not found|is unavailable)",
      "not in channel|is archived",
      "(recipient|target) (is required|must be|is not)",
      "requires (a )?target",
      "(unknown|ambiguous|invalid) (\\w{1,20} )?(target|recipient|receive id)",
      "\\bmessage( ?: .{0,200})? failed",
      "(send|push|reply) failed|failed to send (the |a )?(\\w{1,20} )?message",
      "call to '(send|edit)|^send message ret=",
      "(chat|thread|conversation reference) not found|no conversation reference|unknown room",
      "can't parse entities|message (is too long|text is empty)|chat was upgraded",
      "\\bbot (was|is not|can ?not|can't|has no|token|ability)",
      "missing access\\b(?! token| key)|cannot send messages",
      "webhook request failed",
      "outbound not configured",
      "no active .{0,30}listener",
      `\\b(${CHANNELS}) (\\w{1,20} )?(api|send|account|token|session|target|recipient|webhook|credentials|error)`,
      "\\b(signal (rpc|cli)|matrix (room|client|homeserver)|line (channel|push|api))\\b|unregistered user",
      "发送失败|推送失败|投递失败|主动消息|机器人",
    ),
  ],
  [
    "tool",
    anyOf(
      "tool (call |execution )?(fail|error)",
      "(command|script) (exited|failed|error)",
      "exit(ed with)? (code|status) [1-9]",
      "command not found",
    ),
  ],
  [
    "config",
    anyOf(
      "^(heartbeat skipped: )?(disabled|alerts disabled|quiet hours)$",
      "heartbeat file",
      "requires? (non empty|payload)",
      "session model switch",
      "context window too small",
      "unknown (agent|cli backend)|agent harness",
      "docker (daemon|command|image)|requires docker|sandbox image",
    ),
  ],
];
