/** Where this copy of Tidewatch keeps its own files. */
export interface Installation {
  root: string;
  version: string;
  /** Builds the dashboard and the plugin if their sources have changed. */
  buildServer(): Promise<void>;
}
