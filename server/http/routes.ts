import { bearerTokenOf, identify, nameOf, type Principal, rejectCrossSite, requireRole } from "@/auth/access.ts";
import { instanceForKey, requireGateway, type Sender } from "@/auth/instances.ts";
import type { User } from "@/auth/users.ts";
import { type Author, type Edit, recordEdit } from "@/db/audit.ts";
import type { Database, Transaction } from "@/db/client.ts";
import type { Role } from "@/db/enums.ts";
import { lock } from "@/db/locks.ts";
import { RequestError } from "@/db/request-error.ts";
import { historyQuery } from "../api/inputs.ts";
import { type Access, type AccessOf, OPERATIONS, type Operation, type OperationName } from "../api/operations.ts";
import { accessPolicy, database, serverSettings } from "../services.ts";
import { withSenderLimit } from "./concurrency.ts";
import { readQuery, withBufferedBody } from "./requests.ts";
import { errorResponse } from "./responses.ts";

/* Each route names its entry in OPERATIONS, which is the only place that defines who may call it. */

/** What every route handler receives. */
export interface Call {
  request: Request;
  db: Database;
  now: number;
  /** The `[id]` in the route's path. */
  id: string;
}

interface RoleCaller {
  principal: Principal;
  /** The author for audit entries. Its `role` is the role that the route requires. */
  author: Author;
}

interface Importer {
  instance: Sender;
  author: Author;
}

/** The information about the caller that a handler receives. */
type Caller<A extends Access> = A extends Role
  ? RoleCaller
  : A extends "account"
    ? { user: User }
    : A extends "anyone" | "token"
      ? unknown
      : A extends "ingest key"
        ? { instance: Sender }
        : Importer;

type RoleOperationName = { [Name in OperationName]: AccessOf<Name> extends Role ? Name : never }[OperationName];

type Route = (request: Request, context: { params: Promise<Record<string, unknown>> }) => Promise<Response>;

/** Wraps a handler as a Next.js route that checks access, limits concurrency and turns errors into responses. */
export function route<Name extends OperationName>(
  name: Name,
  handle: (call: Call & Caller<AccessOf<Name>>) => Promise<Response>,
): Route {
  const [access, , { limitsSenders }]: Operation = OPERATIONS[name];
  return asRoute(async (call) => {
    const handleAs = (caller: object): Promise<Response> =>
      handle({ ...call, ...caller } as Call & Caller<AccessOf<Name>>);
    if (access === "anyone") return handleAs({});
    if (access === "account") return handleAs({ user: await requireUser(call) });
    if (access === "token") {
      await requireToken(call);
      return handleAs({});
    }
    if (access === "ingest key") {
      const checkAndHandle = async (): Promise<Response> => handleAs({ instance: await requireSender(call) });
      // An instance has one key, so limiting by key rejects a flood of requests without a database query.
      return limitsSenders
        ? withSenderLimit(`key ${bearerTokenOf(call.request.headers)}`, checkAndHandle)
        : checkAndHandle();
    }
    if (access === "ingest key or admin") {
      const importer = await requireImporter(call);
      // Imports have their own limit, so that an import does not delay the instance's live events.
      return withSenderLimit(`history ${importer.instance.id}`, () => handleAs(importer));
    }
    const principal = await requirePrincipal(call, access);
    return handleAs({ principal, author: { at: call.now, by: nameOf(principal), role: access } });
  });
}

export interface EditContext extends Omit<Call, "db">, RoleCaller {
  tx: Transaction;
  /** Pass `role` when the change needs a different role from the route's. */
  record(edit: Edit, role?: Role): Promise<void>;
}

/**
 * A route whose change goes into the audit log. The change and its entry commit together, and only one change runs at
 * a time, so the recorded previous value is exact.
 */
export function editRoute(name: RoleOperationName, handle: (context: EditContext) => Promise<Response>): Route {
  return route(name, async ({ db, ...call }) => {
    // The body is read first, so that a slow sender does not hold the lock.
    const request = await withBufferedBody(call.request);
    const { author } = call;
    return db.transaction(async (tx) => {
      await lock(tx, "audit");
      const record: EditContext["record"] = (edit, role = author.role) => recordEdit(tx, { ...author, role }, edit);
      return handle({ ...call, request, tx, record });
    });
  });
}

export const unknownRoute = asRoute(async () => {
  throw new RequestError("not_found", "There is no such route.");
});

function asRoute(handle: (call: Call) => Promise<Response>): Route {
  return async (request, context) => {
    try {
      if (request.method !== "GET" && request.method !== "HEAD" && bearerTokenOf(request.headers) === undefined) {
        rejectCrossSite(request.headers, serverSettings().publicUrl);
      }
      const id = String((await context.params)?.id ?? "").replaceAll("\0", "");
      return await handle({ request, db: database(), now: Date.now(), id });
    } catch (error) {
      return errorResponse(database(), error);
    }
  };
}

async function requirePrincipal({ request, now }: Call, role: Role): Promise<Principal> {
  return requireRole(await identify(await accessPolicy(), request.headers, now), role);
}

async function requireUser(call: Call): Promise<User> {
  const principal = await requirePrincipal(call, "viewer");
  if (principal.kind !== "user") throw new RequestError("forbidden", "Only a signed-in account can do this.");
  return principal.user;
}

async function requireToken({ request, now }: Call): Promise<void> {
  if ((await identify(await accessPolicy(), request.headers, now))?.kind !== "token")
    throw new RequestError("unauthorized", "Send a valid API token as Authorization: Bearer.");
}

async function findSender({ request, db }: Call): Promise<Sender | undefined> {
  const key = bearerTokenOf(request.headers);
  return key === undefined ? undefined : instanceForKey(db, key);
}

async function requireSender(call: Call): Promise<Sender> {
  const instance = await findSender(call);
  if (instance === undefined)
    throw new RequestError("unauthorized", "Send a valid ingest key as Authorization: Bearer.");
  return instance;
}

/** An ingest key identifies its own instance. An admin has no ingest key, and names the instance in the query. */
async function requireImporter(call: Call): Promise<Importer> {
  const own = await findSender(call);
  const by = own ? `the ingest key of ${own.name}` : nameOf(await requirePrincipal(call, "admin"));
  const { instance: id = own?.id } = readQuery(call.request, historyQuery);
  if (id === undefined)
    throw new RequestError("invalid_request", "Send an ingest key, or name the instance with ?instance=.");
  if (own && own.id !== id) throw new RequestError("forbidden", "An ingest key can write only to its own instance.");
  return { instance: own ?? (await requireGateway(call.db, id)), author: { at: call.now, by, role: "admin" } };
}
