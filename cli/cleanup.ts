/** What has been started so far, to be stopped in the opposite order. */
export class Cleanup {
  readonly #steps: (() => unknown)[] = [];
  #running: Promise<void> | undefined;

  add(step: () => unknown): void {
    this.#steps.push(step);
  }

  run(): Promise<void> {
    this.#running ??= (async (): Promise<void> => {
      for (let step = this.#steps.pop(); step; step = this.#steps.pop()) {
        // One step that fails must not keep the database running.
        await Promise.resolve()
          .then(step)
          .catch(() => undefined);
      }
    })();
    return this.#running;
  }
}
