/**
 * Text that is common in events. Deflate can refer to it as if it came before each pack, which matters because most
 * packs are short. Stored packs cannot be read without these exact bytes, so a change needs a new format version.
 */
export const DICTIONARY = Buffer.from(
  [
    '"gateway_start","gateway_stop","compaction","phase":"started","subagent_spawned","childRunId":"","label":"',
    '"model_fallback","retry","policy_block","blockReason":"","action":"block","exitCode":0,"result":"',
    '"heartbeat",null,{"seq":,"hooks":{"llm_input":0,"llm_output":0,"agent_event":0,"cron_changed":0,"gateway_stop":0,',
    '"gateway_start":1,"service_start":0,"after_tool_call":0,"cron_reconciled":0,"after_compaction":0,',
    '"before_tool_call":0,"diagnostic_event":0,"model_call_ended":0,"subagent_spawned":0,"before_compaction":0,',
    '"model_call_started":0,"before_model_resolve":0,"before_tool_call:last":0},"spool":{"bytes":0,"events":0},',
    '"memory":{"rssBytes":,"heapUsedBytes":,"heapLimitBytes":},"openRuns":[],"runSlots":,"timeZone":"UTC","uptimeMs":,',
    '"cronSource":"hooks","connections":0,"cronEnabled":true,"diagnostics":false,"pluginVersion":"0.",',
    '"openclawVersion":"2026.","conversationAccess":"granted"}],',
    '"job_changed",null,{"digest":"","definition":{"name":"","enabled":true,"payload":{"kind":"agentTurn","message":"',
    '"schedule":{"kind":"every","everyMs":,"anchorMs":"kind":"cron","expr":"',
    '"job_state",null,{"seq":,"state":{"lastRunAtMs":17,"nextRunAtMs":17,"lastRunStatus":"ok","lastDurationMs":,"consecutiveErrors":0},',
    '"before_agent_start",null,{"agentId":"main","sessionId":"agent:main:main"}],["agent_end",null,{"success":true,',
    '"imported":true,"status":"error","status":"failed","error":"","trigger":"user","trigger":"heartbeat",',
    '"usage":{"input_tokens":,"output_tokens":,"total_tokens":,"cacheRead":0,"cacheWrite":0},',
    '"deliveryStatus":"not-requested","deliveryStatus":"delivered","deliveryMode":"announce","completionStatus":"succeeded",',
    '"model":"gpt-","provider":"openai","model":"gemini-","provider":"google","model":"claude-opus-4-claude-haiku-4-',
    '"turn_update",null,{"prompt":"","reply":"NO_REPLY","HEARTBEAT_OK","toolName":"read","write","message","web_search","web_fetch",',
    '["turn_start",null,{"seq":,"jobId":"","runId":"","bootId":"","agentId":"main","runAtMs":17,"trigger":"cron",',
    '"sessionId":"","sessionKey":"agent:main:cron::run:"},"',
    '["model_start","model:1",{"seq":,"model":"claude-sonnet-4-5","runId":"","provider":"anthropic","modelCallId":"1"},"',
    '["model_call","model:1",{"seq":,"provider":"anthropic","durationMs":',
    '["model_result","model:1",{"seq":,"usage":{"input":,"output":,"costUsd":0.00},"bootId":"',
    '["tool_start","tool:toolu_call_",{"seq":,"args":{"path":"/","command":""},"runId":"","toolName":"exec","argsDigest":"","toolCallId":"',
    '["tool_call","tool:","action":"allow","bootId":"["attempt_end",null,{"seq":,"model":"',
    '["turn_end",null,{"seq":,"final":true,"runId":"","status":"ok","totals":{"tools":0,"blocks":0,"toolErrors":0},"toolsShown":true,',
    '[["cron_started",null,{"seq":,"jobId":"","payloadKind":"command","payloadKind":"systemEvent","sessionTarget":"main",',
    '["cron_finished",null,{"seq":,"jobId":"","bootId":"","status":"ok","agentId":"","runAtMs":17,"summary":"","durationMs":',
    ',"payloadKind":"agentTurn","deliveryMode":"none","sessionTarget":"isolated"},"',
  ].join(""),
);
