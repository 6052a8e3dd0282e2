/*
 * The views other than the lists of runs. A time zone in brackets is sent as the browser's cookie. Berlin's days begin
 * on a UTC hour, and Kolkata's in the middle of one.
 */

export const TAG = "billing";

const inZones = (path: string): string[] => [`${path} (Europe/Berlin)`, `${path} (Asia/Kolkata)`];

export const OTHER_PAGES = [
  "/",
  "/?range=30d (Europe/Berlin)",
  `/?tag=${TAG}`,
  "/jobs",
  "/jobs?sort=cost",
  "/jobs?sort=typical",
  `/jobs?tag=${TAG}`,
  "/jobs/{job}",
  "/jobs/{failing}",
  "/jobs/advice",
  "/schedule",
  ...inZones("/schedule"),
  "/providers",
  "/repairs",
  "/runs/{run}",
  "/runs/{run}/compare",
  "/tools",
  `/tools?tag=${TAG}`,
  "/usage",
  ...inZones("/usage"),
  `/usage?tag=${TAG}`,
  `/usage?tag=${TAG} (Europe/Berlin)`,
  "/incidents",
  "/incidents/{incident}",
  "/instances",
  ...["", "/rules", "/channels", "/silences", "/tags", "/repairs", "/external", "/telemetry", "/audit"].map(
    (tab) => `/settings${tab}`,
  ),
];

/** The routes that only read settings are left out, because no history changes their time. */
export const OTHER_ROUTES = [
  ...[
    ...["", "/events", "/timeline", "/comparison", "/handover", "/trajectory"].map((part) => `/runs/{run}${part}`),
    ...["/jobs", "/jobs/{job}", "/jobs/{job}/history", "/jobs/{job}/diagnosis", "/jobs/{failing}/diagnosis"],
    ...["/instances", "/instances/{instance}/summary", "/instances/{instance}/trends"],
    ...["/incidents", "/incidents/{incident}", "/deliveries", "/audit", "/search-rules", "/actions", "/repairs"],
    ...["/overview", "/report", "/schedule", "/tools", "/usage", "/usage?tz=Europe/Berlin"],
    ...["/advice", "/pipelines", "/providers", "/tags", "/prices/missing", "/migrations"],
  ].map((path) => `/api/v1${path}`),
  "/metrics",
];

/** The arguments of each MCP tool. Its view is named `/mcp TOOL`. */
export const MCP_CALLS: Readonly<Record<string, object>> = {
  status: {},
  why: { job: "{failing}" },
  search_runs: {},
  get_run: { id: "{run}" },
  usage: {},
  advice: {},
};
