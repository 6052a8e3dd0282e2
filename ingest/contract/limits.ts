/** Stated in docs/events.md. */
export const INGEST_LIMITS = {
  bodyBytes: 5 * 1024 * 1024,
  unzippedBytes: 16 * 1024 * 1024,
  eventsPerBatch: 5000,
  /** Past this the whole body is refused without being parsed. */
  bodyNesting: 512,
  eventNesting: 64,
  eventCharacters: 512 * 1024,
} as const;
