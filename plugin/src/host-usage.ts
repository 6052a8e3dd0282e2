import { statfs } from "node:fs/promises";

/** CPU use is averaged over this long, so that the burst at the start of a run does not look like an overload. */
const CPU_WINDOW_MS = 5 * 60_000;
const MIN_CPU_WINDOW_MS = 10_000;

/** Measures the gateway's CPU use, and the free space on the disk that holds its state. */
export class HostUsage {
  readonly #directory: string;
  #cpuSamples: { at: number; cpuMs: number }[] = [];
  #diskFreeBytes: number | undefined;
  #isReadingDisk = false;

  constructor(directory: string) {
    this.#directory = directory;
  }

  /**
   * Starts to read the free space. Nothing waits for the result, because a network disk can hang. While it does, the
   * space is unknown, and no further read takes another of the gateway's I/O threads.
   */
  async readDisk(): Promise<void> {
    if (this.#isReadingDisk) {
      this.#diskFreeBytes = undefined;
      return;
    }
    this.#isReadingDisk = true;
    const disk = await statfs(this.#directory).catch(() => undefined);
    this.#isReadingDisk = false;
    // Some virtual file systems report no blocks at all, or an impossible number.
    const freeBytes = disk?.blocks ? disk.bavail * disk.bsize : undefined;
    this.#diskFreeBytes = Number.isSafeInteger(freeBytes) ? freeBytes : undefined;
  }

  /** The first call has no CPU figure, so the work of starting the gateway is left out. */
  heartbeatFields(at = performance.now(), usage = process.cpuUsage()): { diskFreeBytes?: number; cpuPercent?: number } {
    const latest = { at, cpuMs: (usage.user + usage.system) / 1000 };
    this.#cpuSamples = [...this.#cpuSamples.filter((sample) => at - sample.at <= CPU_WINDOW_MS), latest];
    const [oldest = latest] = this.#cpuSamples;
    const elapsedMs = at - oldest.at;
    return {
      diskFreeBytes: this.#diskFreeBytes,
      cpuPercent:
        elapsedMs < MIN_CPU_WINDOW_MS ? undefined : Math.round((1000 * (latest.cpuMs - oldest.cpuMs)) / elapsedMs) / 10,
    };
  }
}
