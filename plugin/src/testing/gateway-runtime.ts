/** Stands in for OpenClaw's module of this name. A test sets `gateway.methods` to answer the calls. */
export async function callGatewayFromCli(method, _options, params) {
  const answer = globalThis.fakeGatewayMethods?.[method];
  if (answer === undefined) throw new Error(`unknown method: ${method}`);
  return answer(params);
}
