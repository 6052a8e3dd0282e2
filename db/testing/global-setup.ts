import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startEmbeddedPostgres } from "../embedded/server.ts";

export default async function startPostgres(project) {
  const directory = await mkdtemp(join(tmpdir(), "tidewatch-test-"));
  const postgres = await startEmbeddedPostgres(directory, console.warn);
  project.provide("postgresUrl", postgres.url);
  return async () => {
    await postgres.stop();
    await rm(directory, { recursive: true });
  };
}
