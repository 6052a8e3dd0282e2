import { expect } from "@playwright/test";
import Ajv from "ajv/dist/2020.js";
import addFormats from "ajv-formats";
import { ADMIN_TOKEN } from "../tidewatch.ts";

/** The OpenAPI document allows extra fields in responses. These tests fail on any field that it does not list. */
const forbidUnknownFields = (_key, schema) =>
  schema?.type === "object" && schema.properties ? { additionalProperties: false, ...schema } : schema;

/** Calls routes by their names in the OpenAPI document, and validates each request and response against it. */
export async function checkedClient(server) {
  const { paths, components } = await server.api("GET", "/openapi.json");
  const ajv = addFormats(new Ajv({ strict: false }));
  const checks = new Map();
  const problemsIn = (schema, value, reviver) => {
    if (!checks.has(schema))
      checks.set(schema, ajv.compile(JSON.parse(JSON.stringify({ ...schema, components }), reviver)));
    const check = checks.get(schema);
    return check(value) ? [] : check.errors;
  };
  const uncalled = new Set(
    Object.entries(paths).flatMap(([path, methods]) =>
      Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
    ),
  );

  /** The routes, other than GET, that have not yet added an entry to the audit log. */
  const unaudited = new Set([...uncalled].filter((route) => !route.startsWith("GET")));
  const newestAuditId = async () => (await server.api("GET", "/audit?limit=1")).items[0]?.id;

  async function call(
    route,
    { id, query = {}, body, key = ADMIN_TOKEN, headers = { authorization: `Bearer ${key}` }, errorStatus } = {},
  ) {
    const [method, given] = route.split(" ");
    const path = given in paths ? given : `/api/v1${given}`;
    const { parameters, requestBody, responses } = paths[path][method.toLowerCase()];
    const isJson = body?.constructor === Object;
    if (isJson)
      expect(problemsIn(requestBody.content["application/json"].schema, body).length > 0, route).toBe(
        errorStatus === 400,
      );
    expect(
      parameters.map(({ name }) => name),
      route,
    ).toEqual(expect.arrayContaining(Object.keys(query)));
    const url = `${server.url}${path.replace("{id}", id).replace("{signal}", "start")}?${new URLSearchParams(query)}`;
    const operation = `${method} ${path}`;
    const auditIdBefore = unaudited.has(operation) && (await newestAuditId());
    const response = await fetch(url, { method, headers, body: isJson ? JSON.stringify(body) : body });
    expect(String(response.status), route).toBe(String(errorStatus ?? Object.keys(responses)[0]));
    uncalled.delete(operation);
    if (unaudited.has(operation) && (await newestAuditId()) !== auditIdBefore) unaudited.delete(operation);

    const [type] = response.headers.get("content-type").split(";");
    const { content } = responses[response.status] ?? responses.default;
    expect(Object.keys(content), route).toContain(type);
    if (type !== "application/json") return response.body.cancel();
    const result = await response.json();
    expect.soft(problemsIn(content[type].schema, result, forbidUnknownFields), route).toEqual([]);
    return Object.assign(result, { cookie: response.headers.get("set-cookie")?.split(";")[0] });
  }
  return { call, uncalled, unaudited };
}
