import { type NextRequest, NextResponse } from "next/server";

/**
 * Next.js runs this before each page request (it is what Next used to call middleware). It gives the page a content
 * security policy, whose nonce Next puts on its own scripts, and passes on the path to return to after sign-in.
 */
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

// Next buffers the body of every request that passes through here, so the API, MCP and ping routes are excluded.
export const config = { matcher: "/((?!api/|mcp$|ping/|_next/static/).*)" };
