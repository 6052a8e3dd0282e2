import type { PgDialect } from "drizzle-orm/pg-core";
import { drizzle, type PostgresJsDatabase } from "drizzle-orm/postgres-js";
import postgres from "postgres";
import { type ConnectionSettings, isSocketDirectory, readConnectionSettings } from "./connection/settings.ts";
import { openSocket } from "./connection/socket.ts";
import { withDeclaredType } from "./parameters.ts";

export type Database = PostgresJsDatabase & { $client: postgres.Sql };
export type Transaction = Parameters<Parameters<Database["transaction"]>[0]>[0];
export type Queryable = Database | Transaction;

const MAX_RECONNECT_SECONDS = 1;

/** Without `querySeconds`, a query to an unresponsive database waits until the TCP connection times out. */
export function openDatabase(url: string, maxConnections = 10, querySeconds?: number): Database {
  const settings = readConnectionSettings(url);
  const { user, password, passfile, database } = settings;
  const client = postgres(`postgres://?${new URLSearchParams(settings.driverParameters)}`, {
    ...transportOf(settings),
    ...{ user, password, database },
    max: maxConnections,
    // PgBouncer in transaction mode never responds to a pipelined query.
    max_pipeline: 1,
    connect_timeout: settings.connectSeconds,
    idle_timeout: 300,
    query_timeout: querySeconds,
    // Every query fails immediately between reconnection attempts, so a long backoff would prolong the outage.
    backoff: (attempt) => Math.min(attempt / 10, MAX_RECONNECT_SECONDS),
    onnotice: () => undefined,
    connection: { application_name: "tidewatch", TimeZone: "UTC", DateStyle: "ISO" },
  });
  // The driver takes this option only from PGPASSFILE.
  if (passfile) Object.assign(client.options, { passfile });
  return declaringParameterTypes(drizzle(client, { casing: "snake_case" }));
}

/** Drizzle has no option for this. Its dialect builds every query of the pool and of its transactions. */
function declaringParameterTypes(db: Database): Database {
  const { dialect } = db as unknown as { dialect: PgDialect };
  const build = dialect.sqlToQuery.bind(dialect);
  dialect.sqlToQuery = (...args) => {
    const query = build(...args);
    query.params = query.params.map((value) => withDeclaredType(db.$client, value));
    return query;
  };
  return db;
}

type Transport = Pick<postgres.Options<Record<string, never>>, "host" | "port" | "ssl" | "socket">;

function transportOf(settings: ConnectionSettings): Transport {
  const { servers, tls } = settings;
  // The driver ignores all other hosts if the first has a slash in it.
  const names = servers.map(({ host }) => (servers.length > 1 ? host.replaceAll("/", "%2F") : host));
  const transport: Transport = { host: names, port: servers.map(({ port }) => port), ssl: false };
  // The driver reads faster from a socket that it opened itself, so it opens the connections that need no TLS
  // negotiation and no separate address.
  const isPlain = servers.every(({ host, address }) =>
    isSocketDirectory(host) ? servers.length === 1 : tls.mode === "disable" && address === undefined,
  );
  if (isPlain) return transport;
  return {
    ...transport,
    socket: (_options, host, port) => {
      const server = servers.find((each, index) => names[index] === host && each.port === port);
      // The driver takes a Node.js socket, although the overloads of `end` do not match its type.
      return openSocket(server ?? { host, port }, settings) as Promise<postgres.SocketLike>;
    },
  };
}

/** Returns the driver's own interface to a pool or a transaction, for what Drizzle does not support. */
export function driverOf(db: Queryable): postgres.TransactionSql {
  return (db._.session as unknown as { client: postgres.TransactionSql }).client;
}

export function closeDatabase(db: Database): Promise<void> {
  return db.$client.end({ timeout: 5 });
}
