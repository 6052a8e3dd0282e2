import { fileURLToPath } from "node:url";

/** @type {import("next").NextConfig} */
export default {
  output: "standalone",
  // Otherwise a lockfile in a folder above this one would change the layout of the output.
  outputFileTracingRoot: fileURLToPath(new URL(".", import.meta.url)),
  // The first two resize images, and would tie the package to one platform. The last is the previous build.
  outputFileTracingExcludes: { "*": ["node_modules/sharp/**", "node_modules/@img/**", "build/dashboard/**"] },
  poweredByHeader: false,
  // Next streams a page's title, except to the user agents that match this. It matches all of them, because a streamed
  // title disappears during a live update.
  htmlLimitedBots: /./,
  // A ping is lost if it is redirected, since curl does not follow redirects by default.
  skipTrailingSlashRedirect: true,
  // `npm test` and `npm run typecheck` run the type check, so the build does not repeat it.
  typescript: { ignoreBuildErrors: true },
  experimental: {
    // No page takes a request body, and by default Next buffers up to 10 MB of one from any client.
    proxyClientMaxBodySize: "64kb",
    // The server does not load source maps, and they are slow to build.
    turbopackSourceMaps: false,
  },
  images: { unoptimized: true },
  serverExternalPackages: ["postgres", "node-sqlite3-wasm", "@opentelemetry/sdk-node"],
  headers: async () => [
    {
      source: "/:path*",
      headers: [
        { key: "X-Content-Type-Options", value: "nosniff" },
        { key: "Referrer-Policy", value: "same-origin" },
      ],
    },
  ],
};
