export function messageAbout(words, more = {}, incidentId = "incident") {
  const at = Date.now();
  return {
    kind: "alert",
    title: `${words} failed`,
    detail: words,
    url: "http://tidewatch.test/runs/run",
    at,
    ...more,
    incident: {
      id: incidentId,
      url: "http://tidewatch.test/incidents/incident",
      rule: "failed",
      severity: "critical",
      openedAt: at - 60_000,
      resolution: more.kind === "resolved" ? "recovered" : null,
      flapping: true,
      instance: { id: "instance", name: words.slice(0, 100).toWellFormed() },
      jobs: [{ id: "job", name: words }],
      runId: "run",
      cause: "rate_limit",
      failingStep: `exec: ${words}`,
      lastSuccessAt: Date.UTC(2026, 11, 19, 2, 10),
      nextStep: "Wait for the limit to reset.",
      ...more.incident,
    },
  };
}
