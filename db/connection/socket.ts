import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { connect, isIP, type Socket } from "node:net";
import { join } from "node:path";
import { type ConnectionOptions, checkServerIdentity, connect as connectTls } from "node:tls";
import { type ConnectionSettings, isSocketDirectory, type Server, type TlsSettings } from "./settings.ts";

/*
 * Opens sockets for the driver, whose own handling of sslmode differs from libpq's: it never tries the other kind of
 * connection after a refusal, and it asks for TLS on a Unix socket.
 */

const SSL_REQUEST = Buffer.from("0000000804d2162f", "hex");
const TERMINATE = Buffer.from("5800000004", "hex");
const AUTHENTICATION_OK = Buffer.from("520000000800000000", "hex");
const PROTOCOL_VERSION = 0x30000;
/** Matches the error code of a refused connection: 28000 from Postgres's pg_hba.conf, or 08P01 from PgBouncer. */
const REFUSAL = /\0C(28000|08P01)\0/;

/** Opens a socket that is ready for the startup message. */
export async function openSocket(server: Server, settings: ConnectionSettings): Promise<Socket> {
  const { connectSeconds, tls } = settings;
  const controller = new AbortController();
  const timer = connectSeconds > 0 ? setTimeout(() => controller.abort(), connectSeconds * 1000) : undefined;
  const plain = (): Promise<Socket> => openPlain(server, controller.signal);
  const encrypted = async (): Promise<Socket> => {
    const socket = await plain();
    if (await offersTls(socket, tls)) return startTls(socket, server, tls);
    socket.destroy();
    throw new TlsError("the server does not support it");
  };
  const isAccepted = (open: () => Promise<Socket>): Promise<boolean> =>
    open().then(
      (socket) => acceptsStartup(socket, settings),
      (error: unknown) => (error instanceof TlsError ? false : Promise.reject(error)),
    );
  try {
    if (tls.mode === "disable" || isSocketDirectory(server.host)) return await plain();
    if (tls.mode === "allow") return await ((await isAccepted(plain)) ? plain() : encrypted());
    if (tls.mode !== "prefer") return await encrypted();
    const socket = await plain();
    if (!(await offersTls(socket, tls))) return socket;
    // If both kinds are refused, the refusal over TLS is the one that explains why.
    const usesTls = (await isAccepted(() => startTls(socket, server, tls))) || !(await isAccepted(plain));
    return await (usesTls ? encrypted() : plain());
  } catch (error) {
    throw controller.signal.aborted ? connectionError("CONNECT_TIMEOUT", `no answer in ${connectSeconds} s`) : error;
  } finally {
    clearTimeout(timer);
  }
}

/** `isDatabaseUnavailable` matches this error's `code`, so a failed handshake counts as a database outage. */
class TlsError extends Error {
  readonly code = "CONNECT_TLS";

  constructor(reason: string) {
    super(`TLS failed: ${reason}`);
  }
}

function connectionError(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}

async function openPlain({ host, port, address }: Server, signal: AbortSignal): Promise<Socket> {
  const target = isSocketDirectory(host) ? { path: join(host, `.s.PGSQL.${port}`) } : { host: address ?? host, port };
  // An error also closes the socket, which is what the code that waits for it watches.
  const socket = connect({ ...target, signal, noDelay: true }).on("error", () => undefined);
  await once(socket, "connect");
  return socket;
}

function request(socket: Socket, message: Buffer): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const fail = (): void => reject(connectionError("CONNECTION_CLOSED", "the server closed the connection"));
    socket.once("close", fail).once("data", (reply: Buffer) => {
      socket.off("close", fail);
      resolve(reply);
    });
    socket.write(message);
  });
}

async function offersTls(socket: Socket, { isDirect }: TlsSettings): Promise<boolean> {
  if (isDirect) return true;
  const reply = (await request(socket, SSL_REQUEST)).toString("latin1");
  if (reply === "S" || reply === "N") return reply === "S";
  socket.destroy();
  throw connectionError("CONNECTION_CLOSED", "the server did not answer the request for TLS as Postgres does");
}

async function startTls(socket: Socket, { host }: Server, tls: TlsSettings): Promise<Socket> {
  try {
    const secure = connectTls({ socket, ...(await tlsOptionsOf(host, tls)) }).on("error", () => undefined);
    await once(secure, "secureConnect");
    return secure;
  } catch (error) {
    socket.destroy();
    throw new TlsError((error as Error).message);
  }
}

/** The files are read for each connection, so that a renewed certificate needs no restart. */
async function tlsOptionsOf(host: string, tls: TlsSettings): Promise<ConnectionOptions> {
  const { mode, files, passphrase, minVersion, maxVersion } = tls;
  const [ca, cert, key, crl] = await Promise.all(
    (["sslrootcert", "sslcert", "sslkey", "sslcrl"] as const).map((name) => {
      const path = files[name];
      return path && readFile(path).catch(({ code }) => Promise.reject(new Error(`cannot read ${name} (${code})`)));
    }),
  );
  // Anyone can get a certificate from a public authority, so it proves nothing unless its host name is checked too.
  const checksName = mode === "verify-full" || (mode === "verify-ca" && ca === undefined);
  return {
    ...{ ca, cert, key, crl, passphrase, minVersion, maxVersion },
    servername: tls.sendsServerName && !isIP(host) ? host : undefined,
    ALPNProtocols: ["postgresql"],
    rejectUnauthorized: checksName || ca !== undefined,
    checkServerIdentity: (_name, certificate) => (checksName ? checkServerIdentity(host, certificate) : undefined),
  };
}

/**
 * Finds out whether the server lets this user in over this kind of connection, and closes the socket. The driver cannot
 * start again on another socket, so this must be known before it is given one. No password is sent.
 */
async function acceptsStartup(socket: Socket, { user, database }: ConnectionSettings): Promise<boolean> {
  const message = Buffer.concat([Buffer.alloc(8), Buffer.from(`user\0${user}\0database\0${database}\0\0`)]);
  message.writeInt32BE(message.length);
  message.writeInt32BE(PROTOCOL_VERSION, 4);
  const reply = await request(socket, message).catch(() => undefined);
  if (reply?.subarray(0, AUTHENTICATION_OK.length).equals(AUTHENTICATION_OK)) socket.write(TERMINATE);
  socket.destroySoon();
  return reply !== undefined && !REFUSAL.test(reply.toString("latin1"));
}
