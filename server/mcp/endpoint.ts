import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { WebStandardStreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js";
import { type CallToolResult, ErrorCode } from "@modelcontextprotocol/sdk/types.js";
import { RequestError } from "@/db/request-error.ts";
import manifest from "../../package.json" with { type: "json" };
import { readBytes } from "../http/requests.ts";
import { errorResponse, json } from "../http/responses.ts";
import { answerAsText } from "./answer.ts";
import type { Tool, ToolContext } from "./tool.ts";
import { advice } from "./tools/advice.ts";
import { getRun } from "./tools/get-run.ts";
import { searchRuns } from "./tools/search-runs.ts";
import { status } from "./tools/status.ts";
import { usage } from "./tools/usage.ts";
import { why } from "./tools/why.ts";

const TOOLS: readonly Tool[] = [status, why, searchRuns, getRun, usage, advice];
const READ_ONLY = { readOnlyHint: true, destructiveHint: false, idempotentHint: true, openWorldHint: false };
const MAX_BODY_BYTES = 64 * 1024;

/** Answers one message of MCP's Streamable HTTP transport. Each request gets its own server, so there is no session. */
export async function handleMcpRequest(request: Request, context: ToolContext): Promise<Response> {
  const body = new TextDecoder().decode(await readBytes(request, MAX_BODY_BYTES));
  // A batch could start many queries at once, and one that cancels its own request would never be answered.
  if (body.trimStart().startsWith("[")) {
    const error = { code: ErrorCode.InvalidRequest, message: "Batches are not supported. Send one message at a time." };
    return json({ jsonrpc: "2.0", id: null, error }, 400);
  }
  const server = new McpServer({ name: "tidewatch", title: "Tidewatch", version: manifest.version });
  for (const tool of TOOLS) {
    const { name, title, description, input } = tool;
    server.registerTool(name, { title, description, inputSchema: input, annotations: READ_ONLY }, (args) =>
      callTool(tool, args, context),
    );
  }
  const transport = new WebStandardStreamableHTTPServerTransport({ enableJsonResponse: true });
  await server.connect(transport);
  // The SDK requires that a client also accept an event stream, although every response here is JSON.
  const headers = new Headers(request.headers);
  headers.set("accept", "application/json, text/event-stream");
  try {
    const response = await transport.handleRequest(new Request(request.url, { method: "POST", headers, body }));
    response.headers.set("cache-control", "no-store");
    return response;
  } finally {
    await server.close();
  }
}

async function callTool(tool: Tool, args: Record<string, unknown>, context: ToolContext): Promise<CallToolResult> {
  try {
    return { content: [{ type: "text", text: answerAsText(await tool.answer(args, context)) }] };
  } catch (error) {
    return { content: [{ type: "text", text: await describeError(error, context) }], isError: true };
  }
}

/** The SDK would send the client any error's own message, which can hold SQL. */
async function describeError(error: unknown, { db }: ToolContext): Promise<string> {
  // The message can list jobs' names, so it is marked as untrusted data too.
  if (error instanceof RequestError)
    return answerAsText({ lines: error.message.split("\n"), hint: "Correct the arguments, and call the tool again." });
  const body: { error: { message: string } } = await (await errorResponse(db, error)).json();
  return body.error.message;
}
