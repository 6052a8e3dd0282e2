import { execFileSync } from "node:child_process";
import { join } from "node:path";

/**
 * Writes two certificate authorities into a folder, and certificates from the first for a server named `localhost` and
 * a client named `app`. Returns the paths of each one's files.
 */
export function writeCertificates(folder) {
  const write = (name, ...more) => {
    const files = { cert: join(folder, `${name}.crt`), key: join(folder, `${name}.key`) };
    const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2".split(" ");
    execFileSync("openssl", [...request, "-subj", `/CN=${name}`, "-keyout", files.key, "-out", files.cert, ...more], {
      stdio: "pipe",
    });
    return files;
  };
  const authority = write("authority");
  const signed = ["-CA", authority.cert, "-CAkey", authority.key, "-addext", "basicConstraints=CA:FALSE"];
  return {
    authority,
    otherAuthority: write("other"),
    server: write("localhost", ...signed, "-addext", "subjectAltName=DNS:localhost"),
    client: write("app", ...signed),
  };
}
