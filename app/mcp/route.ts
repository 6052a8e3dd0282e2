import { rejectCrossSite } from "@/auth/access.ts";
import { route } from "@/server/http/routes.ts";
import { handleMcpRequest } from "@/server/mcp/endpoint.ts";
import { ownUrl, serverSettings } from "@/server/services.ts";

export const POST = route("POST /mcp", async ({ request, db, now }) => {
  // MCP requires this check even for a request with a token, which other routes accept from any site.
  rejectCrossSite(request.headers, serverSettings().publicUrl);
  return handleMcpRequest(request, { db, now, baseUrl: ownUrl(request.headers) });
});
