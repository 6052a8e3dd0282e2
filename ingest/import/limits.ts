/** These limits are documented in docs/guides/import-history.md. */
export const IMPORT_LIMITS = {
  /** The maximum size of one line or one JSON document. A JSON Lines file as a whole may have any size. */
  recordBytes: 32 * 1024 * 1024,
  recordValues: 3_000_000,
  /** One statement of a dump may insert all the rows of a table, over many lines. */
  statementBytes: 128 * 1024 * 1024,
  jobFields: 100_000,
  /** The maximum compression ratio of a file that unzips to more than `ratioExemptBytes`. */
  gzipRatio: 200,
  ratioExemptBytes: 48 * 1024 * 1024,
  /** These two apply to all the archives of an import together. The bytes are those of the unpacked history. */
  archiveEntries: 500_000,
  archiveBytes: 4 * 1024 * 1024 * 1024,
  uploadBytes: 256 * 1024 * 1024,
  uploadFiles: 2000,
} as const;
