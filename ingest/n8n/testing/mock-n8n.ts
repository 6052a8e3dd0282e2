import { once } from "node:events";
import { createServer } from "node:http";

const STATUSES = ["canceled", "crashed", "error", "new", "running", "success", "unknown", "waiting"];
/** Older versions accept only these as a filter, and never list a running execution. */
const OLD_STATUSES = ["error", "success", "waiting"];
const MAX_LIMIT = 250;

const encode = (cursor) => Buffer.from(JSON.stringify(cursor)).toString("base64");
const decode = (cursor) => JSON.parse(Buffer.from(cursor, "base64").toString());
const iso = (time) => (time == null ? null : new Date(time).toISOString());

export const scheduleTrigger = (...interval) => ({
  name: "Schedule Trigger",
  type: "n8n-nodes-base.scheduleTrigger",
  parameters: { rule: { interval } },
});

/** Serves the read routes of n8n's public API on loopback, with its key header, paging and filters. */
export async function startMockN8n({ isOld = false } = {}) {
  const mock = {
    apiKey: "n8n-key-0123456789",
    workflows: [],
    executions: [],
    requests: [],
    isDown: false,
    /** Takes a request's URL and the usual body, and may return another answer as `[status, body, headers]`. */
    intercept: undefined,
    addWorkflow(name, nodes, more = {}) {
      const workflow = { id: name, name, active: true, nodes, settings: {}, versionId: "v1", ...more };
      mock.workflows.push(workflow);
      return workflow;
    },
    /** Times are in epoch milliseconds. `result` is the execution's `data.resultData`. */
    execute(workflowId, startedAt, more = {}) {
      const isOpen = ["new", "running", "waiting"].includes(more.status);
      const id = String(++lastId);
      const times = { startedAt, stoppedAt: isOpen ? null : startedAt + 1000 };
      const execution = { id, workflowId, mode: "trigger", status: "success", result: {}, ...times, ...more };
      mock.executions.push(execution);
      return execution;
    },
    async close() {
      server.closeAllConnections();
      await once(server.close(), "close");
    },
  };
  let lastId = 0;

  const present = ({ result, startedAt, stoppedAt, status, ...rest }, query) => ({
    ...rest,
    ...(!isOld && { status }),
    finished: status === "success",
    startedAt: iso(startedAt),
    stoppedAt: iso(stoppedAt),
    waitTill: status === "waiting" ? "3000-01-01T00:00:00.000Z" : null,
    ...(query.includeData === "true" && { data: { resultData: { runData: {}, ...result } } }),
  });

  function answer(path, query) {
    const { limit = Number(query.limit ?? 100), offset = 0, lastId: below } = query.cursor ? decode(query.cursor) : {};
    if (limit > MAX_LIMIT) return [400, { message: "request/query/limit must be <= 250" }];
    if (path === "/api/v1/workflows") {
      if (isOld && query.excludePinnedData) return [400, { message: "Unknown query parameter 'excludePinnedData'" }];
      const nextCursor = mock.workflows.length > offset + limit ? encode({ limit, offset: offset + limit }) : null;
      return [200, { data: mock.workflows.slice(offset, offset + limit), nextCursor }];
    }
    if (path === "/api/v1/executions") {
      if (query.status && !(isOld ? OLD_STATUSES : STATUSES).includes(query.status))
        return [400, { message: "request/query/status must be equal to one of the allowed values" }];
      const matching = mock.executions
        .filter(({ status }) => (query.status ? status === query.status : status !== "running"))
        .filter(({ id }) => below === undefined || Number(id) < Number(below))
        .toReversed();
      const data = matching.slice(0, limit).map((execution) => present(execution, query));
      return [200, { data, nextCursor: matching.length > limit ? encode({ lastId: data.at(-1).id, limit }) : null }];
    }
    const found = mock.executions.find(({ id }) => path === `/api/v1/executions/${id}`);
    return found ? [200, present(found, query)] : [404, { message: "Not Found" }];
  }

  const server = createServer((request, response) => {
    if (mock.isDown) return request.socket.destroy();
    mock.requests.push(request.url);
    const { pathname, searchParams } = new URL(request.url, "http://localhost");
    const usual =
      request.headers["x-n8n-api-key"] === mock.apiKey
        ? answer(pathname, Object.fromEntries(searchParams))
        : [401, { message: "unauthorized" }];
    const [status, body, headers] = mock.intercept?.(request.url, usual[1]) ?? usual;
    response.writeHead(status, { "content-type": "application/json", ...headers }).end(JSON.stringify(body));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return Object.assign(mock, { url: `http://127.0.0.1:${server.address().port}` });
}
