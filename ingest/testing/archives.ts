import { crc32, deflateRawSync } from "node:zlib";
import { Header } from "tar";

/* Builds tar and zip archives in memory. A `tree` maps each path to its content, or to `LINK` for a symbolic link. */

export const LINK = Symbol("link");

export function tar(tree) {
  const blocks = Object.entries(tree).flatMap(([path, content]) => {
    const body = Buffer.from(content === LINK ? "" : content);
    const header = new Header({
      path,
      size: body.length,
      type: "File",
      ...(content === LINK && { type: "SymbolicLink", linkpath: "other" }),
    });
    header.encode();
    return [header.block, body, Buffer.alloc(-body.length & 511)];
  });
  return Buffer.concat([...blocks, Buffer.alloc(1024)]);
}

export function zip(tree, { isStored = false } = {}) {
  const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
  const [files, directory] = [[], []];
  for (const [path, content] of Object.entries(tree)) {
    const [name, body] = [Buffer.from(path), Buffer.from(content === LINK ? "other" : content)];
    const packed = isStored ? body : deflateRawSync(body, { level: 1 });
    const common = Buffer.concat([
      Buffer.from([20, 0, 0, 8, isStored ? 0 : 8, 0]),
      words(0, crc32(body), packed.length, body.length, name.length),
    ]);
    const attributes = (content === LINK ? 0o120777 : 0o100644) * 0x10000;
    directory.push(
      words(0x02014b50),
      Buffer.from([20, 3]),
      common,
      Buffer.alloc(6),
      words(attributes, Buffer.concat(files).length),
      name,
    );
    files.push(words(0x04034b50), common, name, packed);
  }
  const [start, middle] = [Buffer.concat(files), Buffer.concat(directory)];
  const end = words(0x06054b50, 0, Object.keys(tree).length * 0x10001, middle.length, start.length);
  return Buffer.concat([start, middle, end, Buffer.alloc(2)]);
}
