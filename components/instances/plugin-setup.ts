/** What the page needs in order to tell someone how to connect a gateway. */
export interface PluginSetup {
  url: string;
  /** Stands for the key in each script. */
  keyPlaceholder: string;
  scripts: { label: string; script: string }[];
  /** How to grant conversation access, by instance id. */
  grantScripts: Record<string, string>;
}
