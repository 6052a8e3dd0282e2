declare module "openclaw/plugin-sdk/diagnostic-runtime" {
  export function onInternalDiagnosticEvent(
    listener: (event: unknown) => void,
    filter?: { include: string[] },
  ): () => void;
}

declare module "openclaw/plugin-sdk/gateway-runtime" {
  export function callGatewayFromCli(
    method: string,
    options: { json: boolean; timeout: string },
    params: unknown,
    extra: { progress: boolean },
  ): Promise<unknown>;
}
