import { z } from "zod";
import { channelChangeSchema, newChannelSchema } from "@/alerts/channel-store.ts";
import { deliveryQuerySchema } from "@/alerts/delivery-log.ts";
import { digestSchema } from "@/alerts/digest.ts";
import { newSilenceSchema } from "@/alerts/silences.ts";
import { watchdogSchema } from "@/alerts/watchdog.ts";
import { envelopeSchema, eventSchemas } from "@/contract/events.ts";
import { actionQuerySchema } from "@/control/list.ts";
import { repairQuerySchema } from "@/control/repairs/list.ts";
import { actionRequestSchema } from "@/control/request.ts";
import { auditQuerySchema } from "@/db/audit.ts";
import { ROLES, type Role } from "@/db/enums.ts";
import { eventQuerySchema } from "@/db/queries/events.ts";
import { incidentQuerySchema } from "@/db/queries/incidents.ts";
import { jobQuerySchema } from "@/db/queries/jobs.ts";
import { runQuerySchema } from "@/db/queries/run-query.ts";
import { repairSettingsChangeSchema, repairSettingsSchema } from "@/db/repair-settings.ts";
import { runSettingsSchema } from "@/db/settings.ts";
import { jobTagsSchema, newTagRuleSchema } from "@/db/tags.ts";
import { verdictSchema } from "@/db/verdicts.ts";
import { pipelineReportSchema } from "@/health/advice/pipelines-state.ts";
import { newSearchRuleSchema } from "@/health/rules/search-store.ts";
import { jobRulesSchema, rulesChangeSchema, rulesSchema } from "@/health/settings.ts";
import { externalJobChangeSchema, newExternalJobSchema } from "@/ingest/external/jobs.ts";
import { pingQuerySchema } from "@/ingest/external/pings.ts";
import { n8nChangeSchema, newN8nSchema } from "@/ingest/n8n/connections.ts";
import { customPriceSchema } from "@/ingest/prices/custom-prices.ts";
import { historyRequestSchema } from "@/telemetry/backlog.ts";
import { telemetryChangeSchema } from "@/telemetry/settings.ts";
import * as inputs from "./inputs.ts";
import * as alerts from "./responses/alerts.ts";
import { diagnosis } from "./responses/diagnosis.ts";
import * as external from "./responses/external.ts";
import { anyObject, boolean, pageOf, text, time } from "./responses/fields.ts";
import * as fleet from "./responses/fleet.ts";
import * as maintenance from "./responses/maintenance.ts";
import { runningMigration } from "./responses/migrations.ts";
import { pipeline } from "./responses/pipelines.ts";
import { price, unpricedModel } from "./responses/prices.ts";
import { provider } from "./responses/providers.ts";
import { repair } from "./responses/repairs.ts";
import * as runs from "./responses/runs.ts";
import { schedule } from "./responses/schedule.ts";
import { searchRule } from "./responses/search-rules.ts";
import * as telemetry from "./responses/telemetry.ts";

/**
 * Who may call a route. A role means that role or a higher one. `account` means any signed-in user, not a token, and
 * `token` means an API token of any role, not a user or a visitor.
 */
export type Access = Role | "anyone" | "account" | "token" | "ingest key" | "ingest key or admin";

export interface OperationDetails {
  query?: z.ZodType;
  body?: z.ZodType;
  /** The media types of the request and of the response, other than JSON. */
  requestTypes?: string[];
  responseTypes?: string[];
  response?: z.ZodType;
  /** The route responds with 201 instead of 200. */
  creates?: true;
  /** The route limits the open requests of each sender, and so may respond with 429. */
  limitsSenders?: true;
}

export type Operation = readonly [access: Access, summary: string, details: OperationDetails];

const timestampField = {
  ts: z.union([z.string(), z.number()]).describe("ISO 8601, or epoch milliseconds or seconds."),
};
const event = z.union([
  ...Object.entries(eventSchemas).map(([type, { shape }]) =>
    z.looseObject({ ...shape, ...timestampField, eventType: z.literal(type) }),
  ),
  envelopeSchema
    .extend(timestampField)
    .loose()
    .describe("The fields that any event may have. An event of an unknown type is still stored."),
]);
const events = { body: z.object({ events: z.array(event) }), requestTypes: ["application/x-ndjson"] };

const id = z.object({ id: text });
const issuedKey = z.object({ id: text, name: text, key: text });
const user = z.object({ id: text, email: text, role: z.enum(ROLES) });
const token = z.object({ id: text, name: text, role: z.enum(ROLES), issuedAt: time, lastUsedAt: time.nullable() });
const issuedToken = token.extend({ token: text });
const email = z.object({ email: text });
const status = z.object({ status: text });
const scoped = (response: z.ZodType): OperationDetails => ({ query: inputs.scopeQuery, response });
const zoned = (response: z.ZodType): OperationDetails => ({ query: inputs.zonedScopeQuery, response });
const ping: OperationDetails = { limitsSenders: true, query: pingQuerySchema, responseTypes: ["text/plain"] };

/** Lists every route with its access level, which `route()` enforces, and its request and response schemas. */
export const OPERATIONS = {
  "POST /api/v1/ingest": ["ingest key", "Send events", { ...events, response: runs.receipt, limitsSenders: true }],
  "GET /api/v1/connection": [
    "ingest key",
    "Check whether heartbeats are arriving for this key",
    { response: id.extend({ name: text, heartbeatReceivedAt: time.nullable() }) },
  ],
  "GET /api/v1/history": [
    "ingest key or admin",
    "Get the salt that an importer needs to derive event ids",
    { limitsSenders: true, query: inputs.historyQuery, response: id.extend({ name: text, salt: text }) },
  ],
  "POST /api/v1/history": [
    "ingest key or admin",
    "Send past events without triggering alerts",
    { ...events, query: inputs.historyQuery, response: runs.historyReceipt, limitsSenders: true },
  ],
  "POST /api/v1/history/files": [
    "ingest key or admin",
    "Import history files",
    {
      query: inputs.historyQuery,
      requestTypes: ["multipart/form-data"],
      response: runs.importSummary,
      limitsSenders: true,
    },
  ],

  "GET /api/v1/runs": ["viewer", "List runs", { query: runQuerySchema, response: pageOf(runs.run) }],
  "GET /api/v1/runs/export": [
    "viewer",
    "Download every run that matches",
    { query: inputs.exportQuery, responseTypes: ["text/csv", "application/x-ndjson"] },
  ],
  "GET /api/v1/runs/{id}": ["viewer", "Get a run", { response: runs.run }],
  "POST /api/v1/runs/{id}/verdict": [
    "operator",
    "Say whether a successful run did its work",
    { body: verdictSchema, response: runs.run },
  ],
  "GET /api/v1/runs/{id}/events": [
    "viewer",
    "List a run's events, oldest first",
    { query: eventQuerySchema, response: pageOf(runs.storedEvent) },
  ],
  "GET /api/v1/runs/{id}/timeline": ["viewer", "Get a run's steps and subagents", { response: runs.timeline }],
  "GET /api/v1/runs/{id}/handover": [
    "viewer",
    "Get the turn that took a run's text, and the runs whose text it took",
    { response: runs.handover },
  ],
  "GET /api/v1/runs/{id}/comparison": [
    "viewer",
    "Compare a run with another",
    { query: inputs.comparisonQuery, response: runs.comparison },
  ],
  "GET /api/v1/runs/{id}/export": [
    "viewer",
    "Download a run with all its events",
    { response: z.object({ run: runs.run, events: z.array(runs.storedEvent) }) },
  ],
  "GET /api/v1/runs/{id}/trajectory": ["viewer", "Download a run as an ATIF trajectory", { response: anyObject }],

  "GET /api/v1/jobs": [
    "viewer",
    "List jobs, removed ones included",
    { query: jobQuerySchema, response: pageOf(fleet.job) },
  ],
  "POST /api/v1/jobs": [
    "operator",
    "Create an external job",
    { body: newExternalJobSchema, response: fleet.newJob, creates: true },
  ],
  "GET /api/v1/jobs/{id}": ["viewer", "Get a job with its statistics", scoped(fleet.jobDetail)],
  "PATCH /api/v1/jobs/{id}": [
    "operator",
    "Change or pause an external job",
    { body: externalJobChangeSchema, response: fleet.jobDetail },
  ],
  "DELETE /api/v1/jobs/{id}": ["operator", "Remove an external job, and keep its runs", { response: id }],
  "POST /api/v1/jobs/{id}/ping-url": [
    "operator",
    "Replace an external job's ping URL",
    { response: id.extend({ pingUrl: z.url() }) },
  ],
  "GET /api/v1/jobs/{id}/history": [
    "viewer",
    "Get a job's durations, calendar, causes, models and edits",
    zoned(fleet.jobHistory),
  ],
  "GET /api/v1/jobs/{id}/diagnosis": [
    "viewer",
    "Say why a job broke. The job may also be given by name",
    { query: inputs.diagnosisQuery, response: diagnosis },
  ],
  "GET /api/v1/jobs/{id}/rules": ["viewer", "Get a job's own alert rules", { response: jobRulesSchema }],
  "PUT /api/v1/jobs/{id}/rules": [
    "operator",
    "Replace a job's own alert rules",
    { body: jobRulesSchema, response: jobRulesSchema },
  ],
  "POST /api/v1/jobs/{id}/rules/preview": [
    "operator",
    "Try assertions on a job's last 50 runs, and change nothing",
    { body: jobRulesSchema, response: pageOf(runs.previewedRun) },
  ],
  "GET /api/v1/n8n": ["viewer", "List the connected n8ns, without their keys", { response: pageOf(external.n8n) }],
  "POST /api/v1/n8n": ["admin", "Connect an n8n", { body: newN8nSchema, response: external.n8n, creates: true }],
  "PATCH /api/v1/n8n/{id}": ["admin", "Change an n8n's connection", { body: n8nChangeSchema, response: external.n8n }],
  "DELETE /api/v1/n8n/{id}": ["admin", "Disconnect an n8n, and keep its runs", { response: id }],
  "GET /api/v1/ping-key": ["operator", "Get the shared ping key, for slug URLs", { response: external.pingKey }],
  "POST /api/v1/ping-key/rotation": ["operator", "Replace the shared ping key", { response: external.pingKey }],
  "GET /ping/{id}": ["anyone", "Report an external job's success", ping],
  "POST /ping/{id}": [
    "anyone",
    "Report an external job's success, with its output",
    { ...ping, requestTypes: ["text/plain"] },
  ],
  "GET /ping/{id}/{signal}": [
    "anyone",
    "Report start, fail, log or an exit code. After the shared ping key, give SLUG or SLUG/SIGNAL",
    ping,
  ],
  "POST /ping/{id}/{signal}": [
    "anyone",
    "Report start, fail, log or an exit code, with output",
    { ...ping, requestTypes: ["text/plain"] },
  ],

  "GET /api/v1/overview": [
    "viewer",
    "Get the fleet's state, each job's statistics and runs over time",
    zoned(fleet.overview),
  ],
  "GET /api/v1/schedule": [
    "viewer",
    "Get a week by hour: what ran, what is due, pile-ups and free hours",
    { query: inputs.scheduleQuery, response: schedule },
  ],
  "GET /api/v1/tools": ["viewer", "Get each tool's statistics, the slowest calls and blocks", scoped(fleet.tools)],
  "GET /api/v1/usage": ["viewer", "Get tokens and cost by job, model, agent and day", zoned(fleet.usage)],
  "GET /api/v1/report": [
    "viewer",
    "Get the health report",
    { query: inputs.reportQuery, response: alerts.report, responseTypes: ["text/markdown"] },
  ],
  "POST /mcp": [
    "token",
    "Send a Model Context Protocol message to the read-only tools",
    { body: z.looseObject({ jsonrpc: z.literal("2.0") }), response: anyObject },
  ],
  "GET /api/v1/changes": ["viewer", "Stream change notifications", { responseTypes: ["text/event-stream"] }],

  "GET /api/v1/instances": ["viewer", "List instances by name", { response: pageOf(fleet.instance) }],
  "POST /api/v1/instances": [
    "admin",
    "Create an instance and its ingest key",
    { body: inputs.nameInput, response: issuedKey, creates: true },
  ],
  "PATCH /api/v1/instances/{id}": [
    "operator",
    "Rename an instance",
    { body: inputs.nameInput, response: id.extend({ name: text }) },
  ],
  "POST /api/v1/instances/{id}/key": ["admin", "Replace an ingest key", { response: issuedKey }],
  "GET /api/v1/instances/{id}/trends": [
    "viewer",
    "Get an instance's vitals by the hour, and its restarts",
    scoped(fleet.trends),
  ],
  "GET /api/v1/instances/{id}/summary": [
    "viewer",
    "Get the jobs that failed most, did no work or cost most in an instance's whole history",
    { response: fleet.instanceSummary },
  ],

  "GET /api/v1/incidents": [
    "viewer",
    "List incidents",
    { query: incidentQuerySchema, response: pageOf(alerts.incident) },
  ],
  "GET /api/v1/incidents/{id}": ["viewer", "Get an incident with its history", { response: alerts.incidentDetail }],
  "POST /api/v1/incidents/{id}/acknowledgement": ["operator", "Acknowledge an incident", { response: alerts.incident }],
  "POST /api/v1/incidents/{id}/resolution": ["operator", "Resolve an incident manually", { response: alerts.incident }],
  "GET /api/v1/rules": ["viewer", "Get the alert rules", { response: rulesSchema }],
  "PATCH /api/v1/rules": ["operator", "Change alert rules", { body: rulesChangeSchema, response: rulesSchema }],
  "GET /api/v1/silences": ["viewer", "List the silences that have not ended", { response: pageOf(alerts.silence) }],
  "POST /api/v1/silences": [
    "operator",
    "Silence alerts for a time, or every week",
    { body: newSilenceSchema, response: alerts.silence, creates: true },
  ],
  "DELETE /api/v1/silences/{id}": ["operator", "End a silence", { response: id }],

  "GET /api/v1/tags": ["viewer", "List the tags in use", { response: pageOf(alerts.tag) }],
  "GET /api/v1/jobs/{id}/tags": ["viewer", "Get a job's tags", { response: alerts.jobTags }],
  "PUT /api/v1/jobs/{id}/tags": ["operator", "Set a job's tags", { body: jobTagsSchema, response: alerts.jobTags }],
  "GET /api/v1/tag-rules": ["viewer", "List the rules that tag jobs", { response: pageOf(alerts.tagRule) }],
  "POST /api/v1/tag-rules": [
    "operator",
    "Tag jobs by their name or agent",
    { body: newTagRuleSchema, response: alerts.tagRule, creates: true },
  ],
  "DELETE /api/v1/tag-rules/{id}": ["operator", "Remove a tag rule", { response: id }],

  "GET /api/v1/channels": ["operator", "List channels, without their secrets", { response: pageOf(alerts.channel) }],
  "POST /api/v1/channels": [
    "admin",
    "Add a channel",
    { body: newChannelSchema, response: alerts.channel.extend({ secret: text.optional() }), creates: true },
  ],
  "GET /api/v1/channels/{id}": ["operator", "Get a channel", { response: alerts.channel }],
  "PATCH /api/v1/channels/{id}": ["admin", "Change a channel", { body: channelChangeSchema, response: alerts.channel }],
  "DELETE /api/v1/channels/{id}": ["admin", "Remove a channel", { response: id }],
  "POST /api/v1/channels/{id}/test": [
    "operator",
    "Send a test message",
    { response: z.object({ ok: boolean, error: text.nullable() }) },
  ],
  "GET /api/v1/deliveries": [
    "operator",
    "List the delivery log",
    { query: deliveryQuerySchema, response: pageOf(alerts.delivery) },
  ],
  "GET /api/v1/digest": ["operator", "Get the digest's settings", { response: alerts.digest }],
  "PUT /api/v1/digest": ["operator", "Set up the digest", { body: digestSchema, response: alerts.digest }],
  "GET /api/v1/watchdog": ["operator", "Get the watchdog's host and last ping", { response: alerts.watchdog }],
  "PUT /api/v1/watchdog": ["admin", "Set up the watchdog", { body: watchdogSchema, response: alerts.watchdog }],

  "GET /api/v1/providers": [
    "viewer",
    "List each gateway's model providers, with their health",
    { query: inputs.providerQuery, response: pageOf(provider) },
  ],
  "GET /api/v1/advice": ["viewer", "List advice", { query: inputs.adviceQuery, response: pageOf(maintenance.advice) }],
  "POST /api/v1/advice/{id}/dismissal": ["operator", "Dismiss a finding", { response: maintenance.advice }],
  "DELETE /api/v1/advice/{id}/dismissal": ["operator", "Restore a dismissed finding", { response: maintenance.advice }],
  "GET /api/v1/pipelines": [
    "viewer",
    "List the jobs that have a Lobster workflow",
    { query: inputs.pipelineQuery, response: pageOf(pipeline) },
  ],
  "PUT /api/v1/jobs/{id}/pipeline": [
    "operator",
    "Record the state of a job's Lobster workflow",
    { body: pipelineReportSchema, response: pipeline },
  ],
  "GET /api/v1/actions": [
    "operator",
    "List actions",
    { query: actionQuerySchema, response: pageOf(maintenance.action) },
  ],
  "POST /api/v1/actions": [
    "operator",
    "Run, pause or resume jobs, or change their model",
    { body: actionRequestSchema, response: maintenance.requestedActions, creates: true },
  ],
  "GET /api/v1/repairs": ["viewer", "List repairs", { query: repairQuerySchema, response: pageOf(repair) }],
  "POST /api/v1/repairs/{id}/apply": ["operator", "Carry out a suggested repair", { response: repair }],
  "POST /api/v1/repairs/{id}/undo": ["operator", "Undo a repair", { response: repair }],
  "POST /api/v1/repairs/{id}/dismiss": ["operator", "Dismiss a suggested repair", { response: repair }],
  "GET /api/v1/repairs/settings": ["viewer", "Get the settings of repairs", { response: repairSettingsSchema }],
  "PATCH /api/v1/repairs/settings": [
    "operator",
    "Change the settings of repairs, or stop them all",
    { body: repairSettingsChangeSchema, response: repairSettingsSchema },
  ],
  "GET /api/v1/control": [
    "ingest key",
    "Wait until there is an action for this gateway",
    { query: inputs.controlQuery, response: z.object({ waiting: boolean }) },
  ],
  "POST /api/v1/control": [
    "ingest key",
    "Claim the next action; each action is returned only once",
    { response: maintenance.claimedAction },
  ],
  "GET /api/v1/audit": [
    "operator",
    "List the changes that your role could have made",
    { query: auditQuerySchema, response: pageOf(maintenance.auditEntry) },
  ],
  "POST /api/v1/audit/{id}/undo": ["operator", "Undo a change", { response: z.object({ id: z.int() }) }],

  "GET /metrics": ["viewer", "Get the metrics, for Prometheus", { responseTypes: ["text/plain"] }],
  "GET /api/v1/telemetry": ["operator", "Get the export's settings and state", { response: telemetry.status }],
  "PATCH /api/v1/telemetry": [
    "admin",
    "Set up the export",
    { body: telemetryChangeSchema, response: telemetry.status },
  ],
  "POST /api/v1/telemetry/test": [
    "operator",
    "Send the collector a test of each signal",
    { response: telemetry.testResult },
  ],
  "POST /api/v1/telemetry/resend": ["operator", "Resend what the collector rejected", { response: telemetry.queued }],
  "POST /api/v1/telemetry/history": [
    "admin",
    "Export past runs, imported ones included",
    { body: historyRequestSchema, response: telemetry.queued },
  ],

  "GET /api/v1/search-rules": ["viewer", "List the searches that alert", { response: pageOf(searchRule) }],
  "POST /api/v1/search-rules": [
    "operator",
    "Alert when a run matches a search",
    { body: newSearchRuleSchema, response: searchRule, creates: true },
  ],
  "DELETE /api/v1/search-rules/{id}": ["operator", "Stop alerting on a search", { response: id }],

  "GET /api/v1/prices": ["viewer", "List your own model prices", { response: pageOf(price) }],
  "POST /api/v1/prices": [
    "operator",
    "Set a model's price, for past runs too",
    { body: customPriceSchema, response: price },
  ],
  "DELETE /api/v1/prices/{id}": ["operator", "Remove a model's price", { response: id }],
  "GET /api/v1/prices/missing": ["viewer", "List the models that have no price", { response: pageOf(unpricedModel) }],

  "GET /api/v1/migrations": [
    "viewer",
    "List the background migrations and recalculations in progress",
    { response: pageOf(runningMigration) },
  ],
  "GET /api/v1/settings": ["viewer", "Get the settings", { response: runSettingsSchema }],
  "PATCH /api/v1/settings": [
    "operator",
    "Change settings",
    { body: inputs.settingsInput, response: runSettingsSchema },
  ],
  "GET /api/v1/tokens": ["admin", "List API tokens", { response: pageOf(token) }],
  "POST /api/v1/tokens": [
    "admin",
    "Create an API token",
    { body: inputs.newTokenInput, response: issuedToken, creates: true },
  ],
  "POST /api/v1/tokens/{id}/rotation": ["admin", "Replace an API token", { response: issuedToken }],
  "DELETE /api/v1/tokens/{id}": ["admin", "Revoke an API token", { response: id }],
  "GET /api/v1/users": ["admin", "List accounts", { response: pageOf(user) }],
  "POST /api/v1/users": ["admin", "Create an account", { body: inputs.newUserInput, response: user, creates: true }],
  "PATCH /api/v1/users/{id}": ["admin", "Change an account's role", { body: inputs.roleInput, response: user }],
  "DELETE /api/v1/users/{id}": ["admin", "Remove an account", { response: user }],
  "POST /api/v1/session": ["anyone", "Sign a browser in", { body: inputs.signInInput, response: email }],
  "DELETE /api/v1/session": ["viewer", "Sign a browser out", { response: z.object({}) }],
  "PUT /api/v1/session/password": [
    "account",
    "Change your own password",
    { body: inputs.passwordInput, response: email },
  ],
  "POST /api/v1/setup": [
    "anyone",
    "Create the first admin, with the printed link's token",
    { body: inputs.setupInput, response: user, creates: true },
  ],

  "GET /api/v1/openapi.json": ["anyone", "Get this document", { response: anyObject }],
  "GET /healthz": ["anyone", "Check that the server is alive", { response: status }],
  "GET /readyz": ["anyone", "Check that the database is reachable and migrated", { response: status }],
  "GET /plugin.tgz": ["anyone", "Download the plugin", { responseTypes: ["application/gzip"] }],
} satisfies Readonly<Record<string, Operation>>;

export type OperationName = keyof typeof OPERATIONS;
export type AccessOf<Name extends OperationName> = (typeof OPERATIONS)[Name][0];
