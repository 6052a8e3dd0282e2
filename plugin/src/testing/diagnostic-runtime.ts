/** Stands in for OpenClaw's SDK module. It fails, as the import does on some gateways, unless the fake gateway offers it. */
export function onInternalDiagnosticEvent(listener) {
  const listeners = globalThis.fakeDiagnosticListeners;
  listeners.add(listener);
  return () => listeners.delete(listener);
}
