declare module "openclaw/plugin-sdk/diagnostic-runtime" {
  export function onInternalDiagnosticEvent(
    listener: (event: unknown) => void,
    filter?: { include: string[] },
  ): () => void;
}
