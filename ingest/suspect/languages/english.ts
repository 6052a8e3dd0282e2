import type { Language } from "./language.ts";

/*
 * The English phrases that show whether a reply reports undone work. `language.ts` explains each kind of phrase. In a
 * pattern, `~` stands for up to 40 characters.
 */

const FAILURE_WORDS = "errors?|failures?|fail(?:ed|ing|s)?|issues?|problems?|crash(?:es|ed)|timeouts?|blocked|outages?";
const JOB = "job|task|run|cron(?: job)?|workflow|execution|mission|routine|cycle";
const DONE =
  "sent|posted|published|saved|written|updated|generated|created|delivered|logged|recorded|uploaded|pushed|committed|synced|imported|exported|converted|processed|archived|backed up|copied|fetched|checked|collected|produced|polled|downloaded|retrieved|executed|performed|made|taken|done|run|placed|applied|submitted|built|compared|verified|added|booked";

export const english: Language = {
  detect: /[a-z]{2}|❌/,
  hasSpaces: true,
  phrases: {
    harmless: [
      "(?:unable to|could ?n[o']t|can't) fault",
      "(?:do ?n[o']t (?:have|see)|have no)(?: any)? (?:new|unread|pending|upcoming|urgent|further|updates?|reminders?|anything (?:new|urgent|to report))|(?:no|nothing|none|0) (?:is |are )?missing",
      "[^.;]{0,60} at first",
      "(?<=^\\W{0,6})(?:yesterday|last (?:night|week|time)|earlier)\\b[^.;]{0,120}",
      `(?:no|zero|0|without|none|nothing|never)(?: [\\w-]+){0,3}? (?:${FAILURE_WORDS})(?:,? (?:or|and|nor) (?:\\w+ )?(?:${FAILURE_WORDS}))?`,
      `(?:${FAILURE_WORDS})(?: \\w+){0,2}\\s?[:=|]\\s?(?:0|none|no|false|nil)(?![.,]\\d)`,
      `(?:could ?n[o']t|can ?n[o']t|can't|unable to|did ?n[o']t) (?:find|see|spot|detect) (?:anything|a single|any (?:\\w+ )?(?:${FAILURE_WORDS}|broken|changes|duplicates))`,
      "(?:if|unless|in case|whenever|in the event)\\b[^,.;]{0,80}",
      "(?:can't|cannot|couldn't) (?:wait|believe|help but|be (?:better|happier)|go wrong|complain|make it)",
      "(?:errors?|failures?|timeout)[- ](?:free|rates?|logs?|budget|handling|counts?|monitor(?:ing)?|digest|scan|watch)",
      "(?:previous(?:ly)?|earlier|yesterday's|last (?:night|week|run)'s) (?:\\w+ )?(?:failed|failures?|errors?)",
    ],
    inability: [
      "(?:had to|i) (?:give|gave) up|no luck|i'm afraid|locked out|regrettably",
      "(?:i|we)(?:'m| am| are| was| were)?(?: \\w+ly| still| also)? (?:unable|not able|cannot|can ?not|can't|could ?n[o']t|failed to|was ?n't able|were ?n't able|won't be able|(?:have|had) no|lack)",
      "i (?:do ?n[o']t|did ?n[o']t) (?:\\w+ly )?(?:have|see (?:a|the|any) \\w+ (?:tool|script|file)|manage)",
      "i(?:'m| am| was| got) (?:\\w+ly )?(?:blocked|stuck|not (?:allowed|permitted|authorized)|missing)",
      "i(?:'ve| have)? (?:hit|ran into|run into|encountered|keep (?:getting|hitting)|(?:am|'m) (?:getting|hitting))|i'm (?:getting|hitting|having trouble|running into)",
      "(?<=^\\W{0,6}|[-—–:;,] |so |but )(?:unable to|could ?n[o']t|cannot|can't|failed to|was ?n[o']t able to)",
      "(?:could ?n[o']t|cannot|can't) be \\w+(?:ed|en|t|un|ad|one)",
      "(?<=^\\W{0,6})(?:sorry|unfortunately|apologies|i apologi[sz]e|i'm sorry)",
    ],
    failure: [
      "incomplete|died|(?:did ?n[o']t|never) (?:happen|go out|went out)|never went out|won't (?:load|start|download|open|connect|run)|ran out of",
      `not (?:${DONE})`,
      "never (?:made it|reached|ran|arrived|started)",
      "(?<!-)fail(?:ed|s|ing|ure)|(?:an|with|fatal|\\w+ing) errors?|errors?(?=:| occurred| while| \\w+ing\\b|$)|errored|crashed|aborted|blocked|timed out|broken|(?:did|does) ?n[o']t (?:work|complete|finish|succeed|start|go through)|unsuccessful",
      "(?:exit(?:ed)?(?: with)?(?: code| status)?|return code):? [1-9]\\d{0,2}|unable to|could ?n[o']t|cannot|❌|🚫|⛔",
    ],
    obstacle: [
      "rate[- ]limited|(?:quota|limit) (?:is |was )?(?:exceeded|exhausted|reached)|rejected (?:the|all|every|my)",
      "(?:is|are|was|were)(?: not|n't) \\w+ (?:here|in this)|(?:is|was|already) locked|bad credentials|no active|signed (?:me )?out|is (?:down|offline|full)|no (?:\\w+ )?(?:tool|permission|network|browser)",
      "not (?:been )?(?:found|installed|available|configured|set(?: up)?|running|accessible|reachable|authenticated|authorized|logged in|connected|responding|present|enabled|allowed|permitted|working)",
      "(?:is|are|was|were)n't (?:installed|available|configured|set(?: up)?|running|accessible|reachable|responding|there|working)",
      "(?:does|do) ?n[o']t exist|no longer exists|no such (?:file|table|host)|missing|unavailable|unreachable|inaccessible|denied|refused|forbidden|unauthori[sz]ed|revoked",
      "(?:token|key|session|cookies?|credentials?|login|auth\\w*)(?: \\w+){0,2} (?:expired|invalid)|(?:invalid|expired|no) (?:\\w+ )?(?:api key|token|credentials?|access)",
      "out of (?:credits|memory|space)|(?:needs?|requires?|pending|awaiting) approval|(?:returned|returning|returns|http|got) (?:an? )?[45]\\d\\ds?",
    ],
    cause: [
      "quota|sandbox\\w*|captcha|read-only|disabled|conflicts?|absent|insufficient|suspended|rate[- ]limit(?:ed|s)?|rejected",
    ],
    jobFailed: [
      `(?<=^\\W{0,6}|this |the |today's |scheduled )(?:${JOB})(?: (?:has|was|is))? (?:failed|aborted|blocked|incomplete|not (?:completed|run|executed)|(?:did|could) ?n[o']t (?:run|complete|finish|be)|cannot)`,
      `(?<=^\\W{0,6})(?:(?:${JOB}|final|overall) )?(?:status|result|outcome)\\s?[:|]\\W{0,8}(?:failed|failure|fail|error|blocked|aborted|incomplete|unsuccessful|not (?:completed|done|run|sent|executed)|unable|could not)`,
      `(?:unable to|could ?n[o']t|cannot|can't|n[o']t able to|failed to) (?:complete|finish|proceed|continue|carry out|(?:run|do|perform|execute) (?:this|the (?:${JOB})))`,
    ],
    noResult: [
      "(?:produced|got|returned|yielded) nothing|(?:nobody|no one) (?:got|received|was (?:notified|told))|never got \\w+ed|zero of \\d+|there(?:'s| is) no (?:\\w+ )?(?:report|summary|digest)|i have no (?:\\w+ )?(?:report|summary|data|results?)",
      `(?:nothing|none of (?:\\w+ ){1,3}\\w+|not (?:one|a single) \\w+|no (?!new |alerts? |actions? |changes? |notifications? )\\w+(?: \\w+)?) (?:was|were|got|ha(?:s|ve) been|could be) (?:\\w+ly )?(?:${DONE})`,
      "(?:so|therefore|means|meaning|result),?:? (?:there(?:'s| is| was| will be) |i have )?(?:no|nothing) (?!(?:\\w+ )?(?:action|need|alerts?|changes?|new|further|impact|notification|harm|worries|rush|one|to))\\w+",
      "no (?:\\w+ )?(?:report|digest|summary|briefing|recap|backup|post|results?) (?:today|tonight|this (?:time|run|week|morning))",
      `(?:was|were|has|have) ?(?:n[o']t|never) (?:been )?(?:${DONE}|happened)|(?:did ?n[o']t|never) (?:go (?:out|in|through)|get (?:${DONE}))`,
    ],
    recovery: [
      "went through|was enough|picked up where|did the (?:same )?job",
      "(?:retr(?:y|ied|ies|ying)|re-?r[au]n|(?:second|third|next) (?:attempt|try|run|time)|(?:tried|ran it|ran) again)~(?:succe\\w+|worked|passed|went through|fine|ok|answered|completed?|now)",
      "(?:succeeded|worked|passed|went through) (?:on|after|with|the second)",
      "(?<!not |n't |be |never )(?:fixed|corrected|repaired|resolved|recovered|worked around|fell back|switched (?:over )?to|restarted it)",
      "so (?:i |we )?(?:used|pulled|took|went with|created|installed|fetched|built|recreated|read|ran)|(?:used|using|pulled|via|from)~(?:instead|fallback|mirror|backup (?:source|feed|endpoint))",
      "(?:does|did) ?n[o']t (?:affect|matter)|non-?(?:critical|blocking|fatal)|harmless|as expected|everything else|otherwise",
    ],
    findings: [
      "failed \\w+s[^.:]{0,30}: \\d+",
      "(?<!not |n't |be )(?:found|detected|flagged|spotted) (?:\\d+|one|two|three|four|five|several|some)|(?:issues?|problems?|errors?|failures?) (?:found|detected)|alerts?|alerted|incidents?|headlines?|top stories|(?<=^\\W{0,6})(?:\\w+ )?reminder(?=\\s?[:!])",
      `(?<![\\d:.#-]|code |http |status )(?:\\d{1,2}|one|two|three|four|five|six)(?: of \\d+)?(?: (?!attempts|tries|times|retries)[a-z-]+){0,2} (?:${FAILURE_WORDS}|warnings?|broke|down)`,
      "(?<!all )\\d+ passed",
    ],
    completion: [
      "skipp(?:ed|ing)|no need|already \\w+(?:ed|ne|nt)|(?:is|are) green",
      "added|merged|filed|refreshed|drafted and|is (?:now )?live|✅",
      "(?<!not |n't |be |never |to |nothing |no |been able to |it's |when |once )(?:done|completed?|finished|succeeded|successful(?:ly)?|success|sent|posted|published|saved|written|updated|generated|delivered|logged|recorded|uploaded|pushed|committed|synced|imported|exported|converted|processed|archived|backed up|checked|scanned|crawled|reviewed|cleaned|passed|healthy)",
      "all (?:\\w+ ){0,2}(?:good|clear|green|fine|ok|normal|quiet|up)|nothing (?:new|to \\w+|needs|urgent)|no (?:new|changes|unread|pending|action)|up[- ]to[- ]date|here(?:'s| is| are) (?:your|today's)",
    ],
    suggestion: [
      "(?:you|someone|somebody) (?:can|could|should|may|might|will need|need)|to (?:fix|resolve)|please|suggest\\w*|recommend\\w*|consider|once|until|next steps?|options?|should i|want me|would you|i (?:can|could)(?! ?not|'t)|tried(?! again)|will (?:retry|try)",
    ],
    waitsForAnswer: [
      "(?:type|reply|say) \\W?(?:yes|confirm|go|approve)\\W? (?:to|and)|(?:awaiting|standing by for|waiting for) (?:your|confirmation|approval|instructions)|please (?:choose|select|pick)|(?<=^\\W{0,6})(?:let me know|tell me) (?:which|what|where|whether)|until i (?:know|hear)",
      "(?:send|paste) (?:it|them) (?:here|over)",
      "(?:i'd like|i want|need|needs)~(?:go-ahead|sign-off|green light)|i do ?n[o']t see (?:a|any) (?:\\w+ )?(?:task|instructions?|request)",
      "(?:before i|so (?:that )?i can|for me to) \\w+|once (?:i have|you (?:confirm|approve|tell|provide|send|share|give))",
      "i(?:'ll| will|'d| would)? need (?:you|your|to know|a (?:few|bit|little)|more (?:info\\w*|details|context)|some|the|approval|permission|clarification)",
      "(?:could|can|would) you (?:please )?(?:provide|clarify|specify|confirm|approve|share|point me|give me|paste|tell me (?:wh|how))\\w*",
      "please (?:provide|clarify|specify|approve|confirm (?:wh|that i|and i)|tell me|let me know wh)\\w*",
      "(?:needs?|requires?|waiting (?:for|on)|awaiting) your (?:approval|confirmation|permission|sign-off|go-ahead|input|answer)",
      "(?:which|what|where|who|how)\\b~(?:should|shall|do|can) i\\b~\\?|and i'll (?:start|get|run|proceed|begin|take|do|go)",
    ],
    clarification: [
      "which|or|(?:do|did) you (?:mean|want|prefer|have in mind)|should|(?:shall|can|may) (?:i|we)|(?:like|want) me to|preference|sound good|go ahead|proceed|confirm|format|where(?:'s| is| are)",
    ],
    audience: ["everyone|everybody|all[,!]|folks|team[,!]|anyone|who(?:'s| is| can| wants)"],
    asksForTask: [
      "what (?:would you like|do you (?:want|need)) (?:me|help|to (?:do|work))|(?:how|what) (?:can|may) i (?:help|assist|do)|how (?:would|do) you (?:like|want) (?:me )?to proceed",
    ],
    offer: [
      "(?:would you like|do you want|want|need) me to|(?:should|shall|may) i|is there (?:something|anything)~(?:you|i can)",
    ],
    describesJob: [
      "(?:i (?:can )?see|i notice|it (?:looks|seems|appears)|looks|seems|appears)(?: like| that)? (?:you(?:'ve| have|'re| are)?|this is|a)~(?:cron|scheduled|reminder|job|task|message)",
      "this (?:is|looks like|appears to be|seems to be) an?~(?:cron|scheduled|automated) (?:job|task|message)|thanks for (?:forwarding|sharing|the reminder)|you(?:'ve| have) (?:shared|sent|pasted|forwarded)",
      "(?:this|the) (?:\\w+ ){0,2}(?:task|job) (?:is (?:designed|meant|set up|configured) to|asks me|wants me)|the user (?:wants|is asking|asked) me",
    ],
    intent: [
      "give me a (?:moment|minute|sec\\w*)|bear with me|time to(?= \\w+ the)|(?:with you|ready) shortly",
      "(?:it|they)(?:'ll| will) (?:report|announce|post)|(?<=^\\W{0,6})(?:now )?(?:starting|beginning) (?:with|by)|(?<=^\\W{0,6})(?:taking|trying|retrying|opening|navigating|clicking)(?= (?:a|the|again|to))|still (?:running|working)",
      "let me(?! know)|let's(?= (?:start|begin|check|run|try|see|look|first|get the))|i(?:'ll| will|'m going to| am going to|'m about to| need to| should)|on it|one (?:moment|sec)|just a (?:moment|sec(?:ond)?)|hang (?:on|tight)|stand by|please wait",
      "(?<=^\\W{0,6}|i'm |i am |still )(?:now )?(?:starting|kicking off|working on|running|checking|fetching|pulling|loading|reading|looking into|waiting (?:for|on))(?= (?:the|it|that|this|my|your|now|sub))",
      "spawned~sub-?agents?|sub-?agents?~(?:spawned|working|running)|will (?:report|announce|auto-announce)",
    ],
    starting: ["(?:now,? )?let me(?! know)|now,? i(?:'ll| will| need to)|(?:let's|i'll) (?:get started|start|begin)"],
    later: [
      "(?:mon|tues|wednes|thurs|fri|satur|sun)day|at \\d|this (?:evening|afternoon)|from now on",
      "tomorrow|tonight|next (?:time|run|week|month|check|cycle|scheduled|heartbeat|hour)|later|again (?:at|in)|check back|(?:keep|continue) (?:an eye|\\w+ing|to)|stay (?:quiet|silent)|skip|leave|be here|remind|let you know|ping you",
    ],
  },
};
