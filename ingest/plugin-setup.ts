import { featuresOf } from "@/contract/openclaw-versions.ts";

/* Builds the settings and shell commands that install Tidewatch's plugin on a gateway. */

/** A value to set with `openclaw config set`. */
export interface PluginSetting {
  path: string;
  value: string | number | boolean;
}

const PLUGIN_ENTRY_PATH = "plugins.entries.tidewatch";
export const CONVERSATION_ACCESS_PATH = `${PLUGIN_ENTRY_PATH}.hooks.allowConversationAccess`;

/** Each range of versions, its oldest version, and its flags for `openclaw plugins install`. */
const VERSION_RANGES = [
  ["2026.9 and later", "2026.9", ["--force", "--accept-capabilities"]],
  // Some of these versions require the second flag and the others reject it, so the command looks for it in the help
  // text.
  ["2026.4 to 2026.8", "2026.4", ["--force", "$(openclaw plugins install --help | grep -oe --accept-capabilities)"]],
  ["2026.3", "2026.3", []],
] as const;

/** Leave `conversationAccess` undefined for OpenClaw 2026.3, which does not start with a setting that it does not know. */
export function pluginSettings(url: string, key: string, conversationAccess: boolean | undefined): PluginSetting[] {
  return [
    { path: `${PLUGIN_ENTRY_PATH}.config.url`, value: url },
    { path: `${PLUGIN_ENTRY_PATH}.config.key`, value: key },
    ...(conversationAccess === undefined ? [] : [{ path: CONVERSATION_ACCESS_PATH, value: conversationAccess }]),
  ];
}

/** Returns the installation steps for a gateway on another host, as shell commands for each range of versions. */
export function pluginSetupScripts(url: string, key: string): { label: string; script: string }[] {
  return VERSION_RANGES.map(([label, version, installFlags]) => {
    const settings = pluginSettings(url, key, featuresOf(version).hasCronAndModelHooks || undefined);
    const commands = [
      `curl -fsSL -o tidewatch-plugin.tgz ${shellQuoted(`${url}/plugin.tgz`)}`,
      ["openclaw plugins install ./tidewatch-plugin.tgz", ...installFlags].join(" "),
      ...settings.map(({ path, value }) => `openclaw config set ${path} ${shellQuoted(String(value))}`),
      ...restartCommands(version),
    ];
    return { label, script: commands.join("\n") };
  });
}

/** Returns the shell commands that grant the plugin conversation access. */
export function conversationAccessScript(version: string): string {
  return [`openclaw config set ${CONVERSATION_ACCESS_PATH} true`, ...restartCommands(version)].join("\n");
}

function restartCommands(version: string): string[] {
  return featuresOf(version).reloadsPlugins ? [] : ["openclaw gateway restart"];
}

function shellQuoted(word: string): string {
  return /^[\w./:-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}
