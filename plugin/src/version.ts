/** Equal to the version in package.json, which a test checks. */
export const PLUGIN_VERSION = "0.3.0";
