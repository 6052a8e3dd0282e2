import { readFile } from "node:fs/promises";
import { openRoute } from "@/app/_server/routes.ts";
import { serverSettings } from "@/app/_server/services.ts";

export const GET = openRoute(
  async () =>
    new Response(new Uint8Array(await readFile(/* turbopackIgnore: true */ serverSettings().pluginArchive)), {
      headers: {
        "content-type": "application/gzip",
        "content-disposition": 'attachment; filename="tidewatch-plugin.tgz"',
        "cache-control": "no-cache",
      },
    }),
);
