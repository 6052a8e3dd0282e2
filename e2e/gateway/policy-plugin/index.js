export default {
  id: "policy",
  register(api) {
    api.on("before_tool_call", ({ params }) =>
      String(params.command).includes("FORBIDDEN")
        ? { block: true, blockReason: "Clean-ups need approval" }
        : undefined,
    );
  },
};
