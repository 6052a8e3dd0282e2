"use client";

import type { ReactNode } from "react";
import { callApi } from "../ui/api.ts";
import { Field, Form, NewPasswordField } from "../ui/form.tsx";

/** The page sends a signed-in viewer on. */
export function SetupForm({ token }: { token: string }): ReactNode {
  return (
    <Form submitLabel="Create admin" onSubmit={(values) => callApi("POST", "/setup", { ...values, token })}>
      <Field label="E-mail address" name="email" type="email" autoComplete="username" autoFocus />
      <NewPasswordField label="Password" />
    </Form>
  );
}
