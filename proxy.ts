import { type NextRequest, NextResponse } from "next/server";

/** Gives each page a content security policy. Next puts the nonce on its own scripts. */
export function proxy(request: NextRequest): NextResponse {
  const policy = [
    "default-src 'self'",
    `script-src 'self' 'nonce-${btoa(crypto.randomUUID())}' 'strict-dynamic'`,
    // Bars and popovers are placed by style attributes.
    "style-src 'self' 'unsafe-inline'",
    "img-src 'self' data:",
    "object-src 'none'",
    "base-uri 'none'",
    "form-action 'self'",
    "frame-ancestors 'none'",
  ].join("; ");
  const headers = new Headers(request.headers);
  headers.set("content-security-policy", policy);
  headers.set("x-tidewatch-path", request.nextUrl.pathname + request.nextUrl.search);
  const response = NextResponse.next({ request: { headers } });
  response.headers.set("content-security-policy", policy);
  return response;
}

// Next buffers the body of every request that passes through here, so the API, MCP and pings stay out.
export const config = { matcher: "/((?!api/|mcp$|ping/|_next/static/).*)" };
