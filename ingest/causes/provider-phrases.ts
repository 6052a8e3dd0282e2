import { anyOf, type Rules } from "./rules.ts";

/**
 * What model providers and HTTP clients report, and how OpenClaw rewords it, matched against an error that `wordsOf`
 * has split into lower-case words.
 */
export const PROVIDER_PHRASES: Rules = [
  [
    "policy",
    anyOf(
      "content (management |moderation |usage )?(polic|filter|moderation|exists risk)",
      "(finish|stop|block) ?reason\\W{1,4}(sensitive|safety|refusal|recitation|blocklist|spii)",
      "(sensitive|inappropriate|unsafe|prohibited) (content|information|words)|new sensitive",
      "data inspection failed|guardrail intervened|responsible ai|safety (system|filter)|considered high risk",
      "(violat|flagged).{0,40}(usage|safety) (polic|guideline)|requires moderation",
      "(location|country|region|territory) (is )?not supported|unsupported country",
      "敏感|不安全|内容审核|内容违规",
    ),
  ],
  // A limit for each minute is a rate limit, even when the provider calls it a quota or the request too large.
  ["rate_limit", anyOf("per (min|minute|second)\\b", "\\b([rt]pm|qps)\\b", "rate quota")],
  [
    "context_overflow",
    anyOf(
      "context (overflow|window|length|limit|size)",
      "(prompt|input|request|payload|conversation|entity)( tokens| length)? (is )?too (large|long)",
      "max(imum)? (context|prompt length|input (token|length)|model len)",
      "(input|prompt) (token count|tokens?|length).{0,40}exceed",
      "exceed.{0,40}(model token limit|max (message tokens|length)|maximum number of tokens)",
      "too many (input |total text )?(tokens|bytes)(?!, please wait| per)",
      "range of input length|reduce the length of|too large for (the )?model",
      "compaction (failed|could not)",
      "(上下文|输入|提示词|prompt).{0,10}(超过|超出|超长|超限|过长)|超[过出].{0,10}上下文",
    ),
  ],
  [
    "config",
    anyOf(
      "(unsupported|unknown|unrecognized) (request )?(parameter|argument|value)",
      "request (format rejected|schema)|invalid (json )?schema",
      "max tokens.{0,30}(must|should) be|model is required",
      "reasoning is (required|mandatory)|thinking level",
      "no api provider registered|this version of .{0,40}no longer supported",
    ),
  ],
  [
    "model_unavailable",
    anyOf(
      "(unknown|invalid|unsupported|no such|not a valid) model",
      "model[^|]{0,80}(not (found|allowed|supported|available|exist|open)|rejected(:| by)|deprecated|retired|decommissioned|end of life|no longer)",
      "not support(ed)? (this |the )?(model|tool|function call)",
      "(can't|cannot|could not) find (the )?model|not (have access to|activated) (the |this )?model",
      "model identifier is invalid|model is unavailable|no models? loaded|requires more system memory",
      "no longer available.{0,20}switch to",
      "no (allowed providers|endpoints)|deployment not found|function .{0,60}not found for account",
      "模型.{0,20}(不存在|已下线|未开通)|不支持.{0,10}模型",
    ),
  ],
  [
    "quota",
    anyOf(
      "(exceed|insufficient|exhaust|out of|no |reached|enough).{0,30}quota",
      "quota.{0,30}(exceed|exhaust|reset|reached|not enough|used up)",
      "(spend(ing)?|budget|usage|credit|monthly|weekly|daily|hour|key|plan|session) (limit|cap\\b)",
      "(hit|reached) your (\\w{1,20} )?(?<!rate )limit",
      "per (day|week|month)\\b|budget (has been )?exceeded|set limit exceeded|inference limit",
      "insufficient (\\w{1,20} )?(balance|credits?|funds)",
      "credit balance|(more|available|any|out of) credits|extra usage|balance (is )?(exhausted|not enough|insufficient)",
      "exhausted your|free tier.{0,40}exhausted|premium request",
      "(?<!auth/)billing (error|issue|hard limit)|payment required|arrear|account overdue|overdue (balance|payment)|good standing",
      "(subscription|plan|package) (has |is )?expired|valid coding ?plan|invalid subscription(?! key)",
      "余额|额度|配额|欠费|使用上限|限额|套餐.{0,6}(到期|过期)",
    ),
  ],
  [
    "auth",
    anyOf(
      "(no|missing|invalid|incorrect|expired) (x )?api ?key",
      "unauthori[sz]ed|not authori[sz]ed|authenticat|auth/billing",
      "\\bauth (fail|error|issue)",
      "token (has |is |was |has been )?(expired|refresh|invalid|revoked)|(refresh|expired) token|extract .{0,20}from token",
      "invalid (access |bearer |subscription )?(token|grant|credentials|key)|security token",
      "saved login|not logged in|log ?in (again|required|fail)|provider session expired|pairing required",
      "(account|organization|workspace|key) (has been |is |was )?(disabled|deactivated|suspended|revoked|banned)|deactivated workspace",
      "令牌|认证失败|鉴权|身份验证|密钥|无权",
    ),
  ],
  [
    "rate_limit",
    anyOf(
      "rate ?limit",
      "too many (concurrent |\\w{1,20} )?(requests|tokens)",
      "cooldown|cooling down|throttl|slow down|too frequent|too fast",
      "concurrency|resource (has been )?exhausted",
      "请求量|频率|频繁|限流|速率限制|并发",
    ),
  ],
  [
    "overloaded",
    anyOf(
      "overload",
      "(server|service|model|system) (is )?(too )?busy",
      "no (available (accounts?|channels?|providers?)|healthy upstream)",
      "(service|temporarily) unavailable",
      "(at|no|over|insufficient) capacity|capacity exceeded",
      "high (demand|load|traffic)",
      "bad gateway",
      "internal (server |service )?(error|exception)(?!\\.algo)|server (had an )?error|error occurred while processing",
      "(finish|stop) reason: error|html error page|degraded function",
      "having issues|model not ready|runner (has unexpectedly stopped|process has terminated)",
      "invalid streaming response|malformed (fragment|response|function call)|unfinished tool call",
      "访问量过大|繁忙|负载|过载|无可用渠道|内部错误|(服务器?|系统)(错误|异常)|暂时不可用",
    ),
  ],
  [
    "network",
    anyOf(
      "network |\\bdns\\b|getaddrinfo|resolve host|name resolution",
      "not reachable|unreachable|(couldn't|could not|cannot|unable to|failed to) (reach|connect)",
      "fetch failed|failed to fetch|socket (hang up|closed|disconnected)|other side closed|premature close",
      "connection (was )?(error|failed|refused|reset|closed|lost|aborted|interrupted)|upstream connect error",
      "stream (was )?(closed|disconnected|read error|ended)|without sending (any )?chunks|unexpected eof",
      "web ?socket (closed|error)|(gateway|client) (is )?(closed|not connected)|proxy or tunnel|^(type error: )?terminated$",
      "\\be(conn(refused|reset|aborted)|notfound|ai again|host(unreach|down)|net(unreach|reset|down)|pipe|proto)\\b|und err (socket|connect)",
      "\\b(tls|ssl|certificate|cert)\\b",
      "网络|连接(错误|失败|被)",
    ),
  ],
  ["timeout", anyOf("timed ?out", "deadline exceeded", "hasn't been responding", "超时")],
];
