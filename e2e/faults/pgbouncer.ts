import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { freePort } from "@/db/embedded/server.ts";
import { PGBOUNCER } from "../../scripts/debian.js";
import { hasLogged, programDirectoryFor } from "../debian-programs.ts";

/**
 * Starts PgBouncer, a connection pooler for Postgres, with its defaults, except for the pooling mode and a pool so
 * small that clients must share it.
 */
export async function startPgBouncer(databaseUrl, mode) {
  const directory = programDirectoryFor(PGBOUNCER);
  const url = new URL(databaseUrl);
  const port = await freePort();
  writeFileSync(join(directory.home, "users"), `"${url.username}" "${url.password}"\n`);
  writeFileSync(
    join(directory.home, "pgbouncer.ini"),
    `[databases]
* = host=127.0.0.1 port=${url.port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users
pool_mode = ${mode}
default_pool_size = ${mode === "session" ? 20 : 5}
`,
  );
  const running = directory.run("pgbouncer", ["pgbouncer.ini"]);
  if (!(await hasLogged(running, /process up/))) throw new Error(`PgBouncer does not start:\n${running.stderr}`);
  url.port = port;
  return { url: url.href, stop: () => running.stop("SIGKILL").then(directory.remove) };
}
